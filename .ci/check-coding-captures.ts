// Sends real captures of Claude Code and CodeBuddy as OTLP, as hooks and as both, twice and shuffled, and compares the
// transcripts with the tables published beside them.
import assert from 'node:assert/strict'
import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { Random } from '../cli/demo/random.ts'
import { postHooks, stamped } from '../test/support/hooks.ts'
import { startProduct } from '../test/support/product.ts'
import { removeDirectory } from '../test/support/scratch.ts'

const read = (name) => readFileSync(join(process.argv[2], name), 'utf8')
const lines = (name) => read(name).trim().split('\n').map(JSON.parse)
const RUNS = { headless: 'claude-code', terminal: 'claude-code', codebuddy: 'codebuddy' }
const START = 1_797_875_000_000

/** The sessions of the published tables, each with its tool calls, replies and tokens. */
function published() {
  return read('README.md')
    .split('\n## Session ')
    .slice(1)
    .map((section) => {
      const rows = section.split('\n').map((line) => line.split(' | ').map((cell) => cell.replace(/^\| | ?\|$/g, '')))
      const answers = rows.filter(([id, by]) => id.startsWith('req_') && by !== 'compaction')
      return {
        id: section.slice(0, 36),
        prompts: Number(section.match(/(\d+) prompts/)[1]),
        modelCalls: Number(section.match(/(\d+) answered/)[1]),
        tokens: section
          .match(/input (\d+), output (\d+), cache_read (\d+), cache_creation (\d+)/)
          .slice(1)
          .map(Number),
        isRedacted: section.includes('(redacted)'),
        calls: rows.filter(([id]) => id.startsWith('toolu_')),
        blocks: answers.flatMap((cells) => [...cells[3].matchAll(/`([^`]+)`/g)].map(([, text]) => text)),
      }
    })
}

const stepsOf = ({ turns }, type) => turns.flatMap(({ steps }) => steps).filter((step) => step.type === type)
const repliesOf = (transcript) =>
  stepsOf(transcript, 'model_call').flatMap(({ purpose, response }) =>
    (purpose ?? 'answer') === 'answer' && response?.text ? response.text.split('\n') : [],
  )

async function checkHeadless(product, { otlp, hooks }) {
  for (const session of published()) {
    const transcript = await product.transcript(session.id)
    const hasText = hooks || !session.isRedacted
    const calls = session.calls.filter(([, , , , approval]) => hooks || !approval.includes('invalid'))
    const tools = stepsOf(transcript, 'tool_call')
    assert.deepEqual(
      tools.map((step) => step.tool_call_id).sort(),
      calls.map(([id]) => id),
    )
    for (const [id, by, name, input, approval, success, result] of calls) {
      const step = tools.find(({ tool_call_id }) => tool_call_id === id)
      const [, refuser] = approval.split('rejected by ')
      if (hasText) assert.equal(step.name, name, id)
      assert.equal(step.thread?.name ?? 'main', by === 'main' ? by : 'general-purpose', id)
      assert.equal(String(step.success), success, id)
      assert.equal(step.approval === 'rejected', Boolean(refuser), id)
      if (otlp && refuser) assert.equal(step.decided_by, refuser, id)
      if (otlp && /^\w+$/.test(approval)) assert.equal(step.approval, approval, id)
      if (!hooks) continue
      for (const value of Object.values(JSON.parse(input.slice(1, -1))))
        assert.ok(step.input.text.includes(JSON.stringify(value)), id)
      if (result) assert.ok(step.output.text.includes(JSON.parse(result.slice(1, -1))), id)
    }
    assert.deepEqual(repliesOf(transcript).sort(), hasText ? session.blocks.toSorted() : [])
    assert.equal(transcript.turns.length, session.prompts)
    assert.equal(stepsOf(transcript, 'compaction').length, Number(session.prompts === 4))
    if (!otlp) continue
    assert.deepEqual(Object.values(transcript.usage), session.tokens)
    assert.equal(stepsOf(transcript, 'model_call').length, session.modelCalls)
  }
}

async function checkTerminal(product, { otlp }) {
  const transcript = await product.transcript(lines('terminal-hooks.jsonl')[0].session_id)
  const tools = stepsOf(transcript, 'tool_call')
  assert.deepEqual(
    tools.map(({ name }) => name),
    ['Bash', 'Write', 'Bash'],
  )
  if (otlp)
    assert.deepEqual(
      tools.map(({ approval }) => approval),
      ['manual', 'manual', 'rejected'],
    )
  assert.deepEqual(repliesOf(transcript), ['Noted.'])
  assert.equal(transcript.turns.find(({ prompt }) => prompt?.text.startsWith('Slow')).error.type, 'interrupted')
}

async function checkCodeBuddy(product, { hooks }) {
  const transcript = await product.transcript(lines('codebuddy-hooks.jsonl')[0].session_id)
  const tools = stepsOf(transcript, 'tool_call')
  assert.deepEqual(
    [transcript.source, ...transcript.turns.map(({ prompt }) => prompt?.text)],
    ['codebuddy', 'Read a.txt.'],
  )
  assert.deepEqual(
    tools.map(({ name, success }) => `${name} ${success}`),
    ['Read true', 'Bash false', 'Write false'],
  )
  assert.match(tools[0].output.text, /hello/)
  if (hooks) assert.deepEqual([tools[2].approval, ...repliesOf(transcript)], ['rejected', 'It says hello.'])
}

async function checkBundle(product, id) {
  const file = join(product.env.AUDIT_DATA_DIR, 'bundle.zip')
  writeFileSync(file, Buffer.from(await (await product.request(`/api/v1/sessions/${id}/bundle`)).arrayBuffer()))
  const { code, stdout } = await product.run(
    'verify',
    file,
    '--key',
    (await product.get('/api/v1/public-keys')).current,
  )
  assert.equal(code, 0, stdout)
}

async function check(channels) {
  const product = await startProduct()
  const random = new Random(1)
  const posts = Object.entries(RUNS).flatMap(([run, source]) => [
    ...(channels.otlp ? lines(`${run}-otlp.jsonl`) : []).map((body) => () => product.post(body)),
    ...(channels.hooks ? lines(`${run}-hooks.jsonl`) : []).map(
      (event, index) => () => postHooks(product, [stamped(event, START + 500 * index, source)]),
    ),
  ])
  try {
    const shuffled = [...posts, ...posts].map((post) => ({ post, place: random.between(0, 1e9) }))
    for (const { post } of shuffled.sort((a, b) => a.place - b.place)) assert.equal((await post()).status, 200)
    await product.settle()
    for (const checkRun of [checkHeadless, checkTerminal, checkCodeBuddy]) await checkRun(product, channels)
    const rules = (await product.all('/api/v1/findings')).map(({ rule }) => rule)
    assert.deepEqual([...new Set(rules)].sort(), ['credential', 'network_code', 'third_party_after_read'])
    const verified = await product.run('verify')
    assert.equal(verified.code, 0, verified.stdout)
    await checkBundle(product, published()[1].id)
    console.log(`The coding agents' captures give their tables as ${Object.keys(channels).join(' and ')}.`)
  } finally {
    await product.kill()
    removeDirectory(product.env.AUDIT_DATA_DIR)
  }
}

for (const channels of [{ otlp: true }, { hooks: true }, { otlp: true, hooks: true }]) await check(channels)
