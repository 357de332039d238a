// Replays a real capture twice through the built product and compares the result with the table published beside it.
import assert from 'node:assert/strict'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { startProduct } from '../test/support/product.ts'
import { removeDirectory } from '../test/support/scratch.ts'

const samples = process.argv[2]

function expectedTurns() {
  const rows = readFileSync(join(samples, 'README.md'), 'utf8')
    .split('\n')
    .map((line) => line.split('|').map((cell) => cell.trim()))
    .filter((cells) => /^\d+$/.test(cells[3] ?? ''))
  let above = []
  return rows.map(([, session, surface, turn, tools, tokens]) => {
    if (session) above = [session, surface]
    const names = tools.replace(/(\w+) five times/, (_, name) => Array(5).fill(name).join(', '))
    return [...above, turn, names, tokens].join(' | ')
  })
}

const product = await startProduct()
try {
  for (const _ of [1, 2])
    assert.equal((await product.run('replay', join(samples, 'office-agent-capture.jsonl'))).code, 0)
  await product.settle()

  const turns = []
  for (const { session_id, attribution } of await product.all('/api/v1/sessions')) {
    assert.deepEqual([attribution.level, attribution.user.email], ['asserted', 'test.user@example.com'])
    for (const [index, { surface, steps, usage }] of (await product.transcript(session_id)).turns.entries()) {
      const tools = steps.filter((step) => step.type === 'tool_call').map((step) => step.name)
      const tokens = [usage.input, usage.output, usage.cache_read, usage.cache_creation]
      turns.push([session_id, surface, index + 1, tools.join(', '), tokens.join(' / ')].join(' | '))
    }
  }
  assert.deepEqual(turns.sort(), expectedTurns().sort())
  assert.equal((await product.recordEvents()).length, 31)

  assert.deepEqual(
    (await product.all('/api/v1/findings')).filter(({ severity }) => severity !== 'low'),
    [],
  )

  for (const signal of ['trace', 'logs', 'metrics']) {
    assert.equal((await product.run('replay', join(samples, `otlp-example-${signal}.json`))).code, 0)
  }
  await product.settle()
  const examples = (await product.recordEvents()).slice(31)
  assert.deepEqual(
    examples.map((event) => event.type),
    ['other', 'other'],
  )
  console.log(`The capture gives its ${turns.length} turns and 31 events.`)
} finally {
  await product.kill()
  removeDirectory(product.env.AUDIT_DATA_DIR)
}
