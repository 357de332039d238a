// Serves two real Managed Agents captures to the built product, and compares the result with the table beside them.
import assert from 'node:assert/strict'
import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { startAgentsService } from '../cli/demo/agents/service.ts'
import { Workspace } from '../cli/demo/agents/workspace.ts'
import { connectorFor, untilCaughtUp } from '../test/support/connector.ts'
import { startProduct } from '../test/support/product.ts'
import { removeDirectory, scratchDirectory } from '../test/support/scratch.ts'

const samples = process.argv[2]
const rows = readFileSync(join(samples, 'README.md'), 'utf8')
  .split('\n')
  .map((line) => line.split('|').map((cell) => cell.trim()))
const row = (title) => rows.find((cells) => cells[1]?.startsWith(title)).slice(2, 4)
const numbersIn = (cell) => cell.replaceAll(',', '').match(/\d+/g).map(Number)
const files = rows.find((cells) => cells[2]?.includes('.json')).slice(2, 4)
const captures = files.map((cell) => JSON.parse(readFileSync(join(samples, cell.replaceAll('`', '')), 'utf8')))

const workspace = new Workspace(Date.now())
for (const { sessions, events, environments } of captures) {
  for (const session of sessions) {
    const id = events[session.id].find((event) => event.session_thread_id)?.session_thread_id ?? 'sthr_primary'
    const thread = { id, parent_thread_id: null, agent: session.agent, status: 'idle' }
    workspace.sessions.push({ session, thread, events: events[session.id], children: [] })
  }
  workspace.environments.push(...environments.filter(({ id }) => !workspace.environments.some((one) => one.id === id)))
}
const api = await startAgentsService(workspace)
api.pageSize = 4
const config = join(scratchDirectory(), 'config.yaml')
writeFileSync(config, JSON.stringify({ connectors: [connectorFor(api)] }))
const product = await startProduct({ AUDIT_CONFIG: config })
try {
  await untilCaughtUp(product)
  for (const [index, { sessions }] of captures.entries()) {
    const expected = (title) => numbersIn(row(title)[index])
    const { turns, usage, attribution, agent, environment } = await product.transcript(sessions[0].id)
    const steps = turns[0].steps.filter(({ routine }) => !routine)
    const [first, tool, second] = steps
    const events = (await product.recordEvents()).filter(({ session_id }) => session_id === sessions[0].id)
    assert.deepEqual([events.filter(({ type }) => type !== 'resource_change').length], expected('Events'))
    assert.deepEqual([turns.length], expected('Turns'))
    assert.equal(turns[0].prompt.text, 'Use bash once to print 2+2, then reply with only the number.')
    assert.deepEqual(
      steps.map(({ type }) => type),
      ['model_call', 'tool_call', 'model_call'],
    )
    assert.deepEqual(
      [first, second].flatMap((call) => [call.usage.input, call.usage.output]),
      expected('Model calls'),
    )
    assert.deepEqual([usage.input, usage.output], expected('Token sums'))
    assert.deepEqual([first.model, first.response, second.response.text], ['claude-haiku-4-5', null, '4'])
    assert.deepEqual([tool.duration_ms], expected("Tool call's duration"))
    assert.deepEqual([tool.name, tool.approval, tool.success, tool.output.text], ['bash', 'auto_accept', true, '4\n'])
    assert.deepEqual(JSON.parse(tool.input.text), { command: 'echo $((2+2))' })
    assert.deepEqual([attribution.level, agent.version, environment.networking], ['none', 1, 'unrestricted'])
  }
  assert.equal((await product.get('/api/v1/integrity')).ok, true)
  console.log(`The ${captures.length} Managed Agents captures give their table.`)
} finally {
  await product.kill()
  api.close()
  removeDirectory(product.env.AUDIT_DATA_DIR)
}
