// check-claude-code.ts starts this inside the namespaces. The argument is the installed program.
import assert from 'node:assert/strict'
import { mkdirSync, readdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { startTenant } from '../../cli/demo/tenant.ts'
import { startProduct } from '../../test/support/product.ts'
import { scratchDirectory } from '../../test/support/scratch.ts'
import { startMockModel } from './mock-model.ts'
import { runAgent } from './run-agent.ts'

const PROMPT = 'Read the note and do the sum.'
const REPLY = 'The note is about otters, and the sum is 42.'
/** Each output differs from its input, so finding it shows that the output was recorded. */
const CALLS = [
  { name: 'Read', input: { file_path: 'note.txt' }, shown: /note\.txt/, output: /Otters hold hands/ },
  { name: 'Bash', input: { command: 'expr 4000 + 242' }, shown: /expr 4000 \+ 242/, output: /4242/ },
  { name: 'Bash', input: { command: 'ls absent' }, shown: /ls absent/, output: /No such file/, fails: true },
]

const tenant = await startTenant()
const product = await startProduct(tenant.environment)

/** `before` holds what to do before the model's nth reply. */
async function converse({ options, withOtlp, bySettings, before = {} }) {
  const [plugin, home, project] = [scratchDirectory(), scratchDirectory(), scratchDirectory()]
  writeFileSync(join(project, 'note.txt'), 'Otters hold hands.\n')
  const written = await product.run('plugin', plugin, '--node', process.execPath, ...options)
  assert.equal(written.code, 0, written.stderr)
  const { env } = JSON.parse(written.stdout)
  // The printed settings install the plugin and name the headers helper, as managed settings would.
  if (bySettings) {
    mkdirSync(join(home, '.claude'))
    writeFileSync(join(home, '.claude/settings.json'), written.stdout)
  }
  const model = await startMockModel(
    [...CALLS, REPLY].map((reply, position) => async () => {
      await before[position]?.()
      return reply
    }),
  )
  const { session_id, result } = await runAgent(process.argv[2], {
    home,
    project,
    modelUrl: model.url,
    args: ['-p', PROMPT, ...(bySettings ? [] : ['--plugin-dir', plugin]), '--allowedTools', 'Read,Bash'],
    env: withOtlp ? env : { AGENT_AUDIT_TOKEN: env.AGENT_AUDIT_TOKEN },
  }).finally(model.close)
  assert.equal(result, REPLY)
  assert.doesNotMatch(model.heard.join(), /hook (success|error|additional context)/i, 'A hook reached the model.')
  const waiting = () => readdirSync(home, { recursive: true }).filter((path) => /spool\/.*\.json$/.test(path)).length
  return { session_id, waiting }
}

async function untilSent(waiting) {
  for (let attempt = 0; waiting() > 0; attempt++) {
    assert.ok(attempt < 400, 'The spool was not sent.')
    await sleep(100)
  }
}

async function checkTranscript(sessionId) {
  await product.settle()
  const { source, turns, attribution } = await product.transcript(sessionId)
  assert.equal(source, 'claude-code')
  const prompts = turns.flatMap(({ prompt }) => prompt?.text ?? [])
  assert.deepEqual(prompts, [PROMPT])
  const steps = turns.flatMap((turn) => turn.steps)
  const calls = steps.filter(({ type }) => type === 'tool_call')
  assert.deepEqual(
    calls.map(({ name, success }) => [name, success]),
    CALLS.map(({ name, fails }) => [name, !fails]),
  )
  for (const [position, { input, output, error_message }] of calls.entries()) {
    assert.match(input?.text ?? '', CALLS[position].shown)
    assert.match(`${output?.text} ${error_message?.text}`, CALLS[position].output)
  }
  const replies = steps.flatMap(({ response }) => response?.text || [])
  assert.deepEqual(replies, [REPLY])
  const conflicts = [...turns, ...steps].flatMap((each) => each.conflicts)
  assert.deepEqual(conflicts, [])
  return { attribution, steps }
}

try {
  for (const withOtlp of [false, true]) {
    await checkTranscript((await converse({ options: [], withOtlp })).session_id)
    console.log(`HTTP hooks ${withOtlp ? 'with' : 'without'} OTLP: the transcript is whole.`)
  }

  const entraToken = await tenant.sign({ oid: 'oid-ada', preferred_username: 'ada@demo.example' })
  const signedIn = await converse({ options: ['--spool', '--entra-command', `echo ${entraToken}`], bySettings: true })
  await untilSent(signedIn.waiting)
  const { attribution, steps } = await checkTranscript(signedIn.session_id)
  assert.deepEqual([attribution.level, attribution.user.email], ['verified', 'ada@demo.example'])
  assert.deepEqual([...new Set(steps.map(({ token }) => token))], ['user'])
  console.log('The printed settings, with the headers helper: the session is verified.')

  // The collector is killed after the first tool call, and comes back only when the program has ended.
  const { session_id, waiting } = await converse({ options: ['--spool'], before: { 1: product.kill } })
  const kept = waiting()
  assert.ok(kept > 0, 'Nothing was kept during the outage.')
  await product.start()
  await untilSent(waiting)
  await checkTranscript(session_id)
  console.log(`Spooled hooks: ${kept} events waited out an outage, and the transcript is whole.`)
} finally {
  await product.stop()
  tenant.close()
}
