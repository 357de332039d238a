import assert from 'node:assert/strict'
import { setTimeout as sleep } from 'node:timers/promises'
import { request } from 'undici'
import { encodeExport } from '../../cli/demo/wire.ts'
import { startClickhouse } from '../support/clickhouse-server.ts'
import { spawnCommand, startProduct } from '../support/product.ts'
import { reportDisk, reportFreshDisk, untilSettled } from './disk.ts'
import { buildExporterLayout } from './exporter-layout.ts'
import { recordsInFeed } from './ingest.ts'
import { peakMemory } from './memory.ts'
import { SETTINGS, tokenOf } from './processes.ts'
import { percentile, report, reportRatio, whole } from './report.ts'
import { spanSessions } from './traffic.ts'

/** Of each round of five samples, the first two only warm up. */
const [ROUNDS, ROUND, WARM_UPS] = [5, 5, 2]
/** One for each comparison, so that no cache has seen what is timed. */
const SAMPLE_SETS = 4
const SAMPLES = SAMPLE_SETS * ROUNDS * ROUND
const SESSION_GAP_MS = 4000
const PAUSE_MS = 10_000
const inLetters = (number) => String(number).replace(/\d/g, (digit) => 'abcdefghij'[digit])
const rareTerms = (index) => ({ word: `zanzibar${inLetters(100 + index)}q`, number: `4071882${100 + index}` })
const sampleSet = (samples, set) => samples.filter((_, index) => index % SAMPLE_SETS === set)

/** Sends fresh sessions, each under its user's token. A few, evenly spread, get rare terms and become samples. */
async function fill({ collector, query, sessions, samples }, total) {
  const before = await recordsInFeed(query)
  let [sent, marked] = [before, 0]
  async function send() {
    while (sent < total) {
      const { id, pane, spans } = sessions.next().value
      sent += spans.length
      if (marked < SAMPLES && sent > before + ((total - before) * marked) / SAMPLES) {
        const { word, number } = rareTerms(marked)
        spans.find(({ attributes }) => attributes['user.message']).attributes['user.message'] += ` ${word} ${number}`
        samples[marked++] = { id, email: pane.person.email, word, number }
      }
      const headers = { authorization: `Bearer ${tokenOf(pane.person)}`, 'content-type': 'application/json' }
      const options = { method: 'POST', headers, body: encodeExport(spans).body }
      for (;;) {
        const { statusCode, body } = await request(`${collector.collectorUrl}/v1/traces`, options)
        const text = await body.text()
        if (statusCode === 200) break
        assert.equal(statusCode, 503, text)
        await sleep(1000)
      }
    }
  }
  await Promise.all(Array.from({ length: 8 }, send))
  while ((await recordsInFeed(query)) < sent) await sleep(500)
  assert.equal(await recordsInFeed(query), sent, 'every acknowledged span is stored once')
}

/** The median time of a read that must find something, in milliseconds. */
async function timeOf(samples, read) {
  const isTimed = (_, index) => index % ROUND >= WARM_UPS
  const times = []
  for (const sample of [...samples.filter((...at) => !isTimed(...at)), ...samples.filter(isTimed)]) {
    const startedAt = performance.now()
    const found = await read(sample)
    times.push(performance.now() - startedAt)
    assert.ok((found.turns ?? found.data ?? found).length > 0)
  }
  return percentile(times.slice(ROUNDS * WARM_UPS), 0.5)
}

async function memoryOfReading(query) {
  const commands = { export: spawnCommand(['export'], query.env), verify: spawnCommand(['verify'], query.env) }
  commands.export.child.stdout.removeAllListeners('data').resume()
  const ended = Promise.all(Object.values(commands).map((command) => command.ended))
  const peaks = await peakMemory({ ...commands, query: query.process }, ended)
  for (const { code, stderr } of await ended) assert.equal(code, 0, stderr)
  return peaks
}

async function measure(setUp, spans) {
  const { server, collector, query } = setUp
  const load = await peakMemory({ collector: collector.process, query: query.process }, fill(setUp, spans))
  const samples = sampleSet(setUp.samples, 0)
  await sleep(PAUSE_MS)
  const since = new Date((setUp.startedAt + Date.now()) / 2).toISOString()
  const { next_cursor } = await query.get(`/api/v1/events?limit=1&since=${since}`)
  const [{ merges }] = await server.sql('SELECT count() AS merges FROM system.merges')
  report(`Merges under way before the reads at ${whole(spans)}`, whole(merges))
  const times = {
    'A transcript': await timeOf(samples, ({ id }) => query.transcript(id)),
    'The first page of sessions': await timeOf(samples, () => query.get('/api/v1/sessions')),
    'A feed page': await timeOf(samples, () => query.get(`/api/v1/events?cursor=${next_cursor}`)),
  }
  const memory = { load, 'export and verify': await memoryOfReading(query) }
  return { times, memory }
}

const ms = (time) => `${time.toFixed(1)} ms`

function reportGrowth(small, large) {
  for (const [what, time] of Object.entries(large.times))
    reportRatio(what, `${ms(time)}, at a tenth ${ms(small.times[what])}`, time / small.times[what], { atMost: 2 })
  for (const [task, peaks] of Object.entries(large.memory))
    for (const [name, peak] of Object.entries(peaks))
      report(`Memory during ${task}, ${name}`, `${whole(peak)} MB, at a tenth ${whole(small.memory[task][name])} MB`)
}

async function reportBaselines(server, { query, samples }, spans) {
  const exporter = await buildExporterLayout(server)
  await untilSettled(server)
  let sets = 0
  const compare = async (what, atLeast, ours, theirs) => {
    const set = sampleSet(samples, ++sets)
    const own = await timeOf(set, ours)
    // Lets the access events of those reads reach the ledger.
    await sleep(PAUSE_MS / 2)
    const other = await timeOf(set, theirs)
    reportRatio(what, `${ms(own)}, beside ${ms(other)}`, other / own, { atLeast })
  }
  for (const kind of ['word', 'number'])
    await compare(
      `A rare ${kind}, beside a full scan`,
      10,
      (sample) => query.get(`/api/v1/sessions?q=${sample[kind]}`),
      (sample) =>
        server.sql(
          `SELECT DISTINCT session_id FROM records WHERE positionCaseInsensitive(content_text, '${sample[kind]}')`,
        ),
    )

  await compare(
    "A user's sessions, beside that layout",
    5,
    ({ email }) => query.get(`/api/v1/sessions?user=${email}`),
    ({ email }) => exporter.sessionsOf(email),
  )
  await reportDisk(server, spans)
}

export async function scale({ spans }) {
  const server = await startClickhouse()
  const env = { ...SETTINGS, AUDIT_CLICKHOUSE_URL: server.url() }
  const [query, collector] = [await startProduct(env, 'query'), await startProduct(env, 'collector')]
  const sessions = spanSessions(1, undefined, SESSION_GAP_MS)
  const setUp = { server, query, collector, sessions, samples: [], startedAt: Date.now() }
  try {
    const small = await measure(setUp, spans / 10)
    await reportFreshDisk(server, spans / 10)
    reportGrowth(small, await measure(setUp, spans))
    await reportBaselines(server, setUp, spans)
  } finally {
    await Promise.all([query.kill(), collector.kill(), server.kill()])
  }
}
