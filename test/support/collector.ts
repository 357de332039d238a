import { join } from 'node:path'
import { Registry } from 'prom-client'
import { onTestFinished } from 'vitest'
import { buildCollectorApp } from '../../collector/app.ts'
import { LIMITS } from '../../collector/limits.ts'
import { collectorMetrics } from '../../collector/metrics.ts'
import { diskFiles } from '../../core/journal/files.ts'
import { openJournal } from '../../core/journal/journal.ts'
import { createLogger } from '../../core/log.ts'
import { joinRecord } from '../../core/model/split.ts'
import { readSettings } from '../../core/settings/environment.ts'
import { INBOX } from '../../core/store/inbox.ts'
import { scratchDirectory } from './scratch.ts'
import { ADMIN_TOKEN, INGEST_TOKEN } from './service-client.ts'

export const ADD_IN_ORIGIN = 'https://pivot.claude.ai'
export const JSON_TYPE = { 'content-type': 'application/json' }
export const PROTOBUF_TYPE = { 'content-type': 'application/x-protobuf' }
export const AUTHORIZED = { authorization: `Bearer ${INGEST_TOKEN}` }

const UNESCAPED = { t: '\t', n: '\n', r: '\r', 0: '\0' }
const JSON_COLUMNS = ['position', 'received_ms', 'summary', 'step_keys', 'stamp', 'metadata']

export const linesOf = (pieces) => pieces.flatMap(({ lines }) => (lines ? String(lines).split('\n').slice(0, -1) : []))

/** The inbox rows in the intact pieces of a scan. */
export const rowsOf = (pieces) =>
  linesOf(pieces).map((line) => {
    const fields = line.split('\t').map((field) => field.replace(/\\(.)/g, (_, code) => UNESCAPED[code] ?? code))
    const value = (name, field) => (JSON_COLUMNS.includes(name) && field ? JSON.parse(field) : field)
    return Object.fromEntries(INBOX.columns.map((name, at) => [name, value(name, fields[at])]))
  })

const recordOf = (row) => joinRecord(row.metadata, { layout: row.content_layout, text: row.content_text })

/** The collector's app over a journal of its own, with no ClickHouse, for one test. Other options go to the app. */
export async function testCollector({ env = {}, files = diskFiles, maxBytes, limits, clock = Date.now, ...rest } = {}) {
  const settings = readSettings({ AUDIT_DATA_DIR: scratchDirectory(), ...env })
  const secrets = {
    ingestToken: INGEST_TOKEN,
    adminToken: ADMIN_TOKEN,
    secret: 'secret-for-tests'.repeat(2),
    previousSecrets: settings.previousSecrets,
  }
  const shared = { nodeId: 'test', log: createLogger(process.env.AUDIT_TEST_LOG_LEVEL ?? 'silent'), clock }
  const directory = join(settings.dataDir, 'journal')
  const journal = await openJournal({ ...shared, directory, files, maxBytes: maxBytes ?? settings.journalMaxBytes })
  const registry = new Registry()
  const metrics = collectorMetrics(registry, journal, clock)
  const app = await buildCollectorApp({
    ...shared,
    settings,
    secrets,
    journal,
    database: { insert: () => Promise.reject(new Error('There is no ClickHouse.')) },
    metrics,
    registry,
    limits: { ...LIMITS, ...limits },
    ...rest,
  })

  async function close() {
    app.server.closeAllConnections()
    await app.close()
    await journal.close()
  }
  onTestFinished(close)

  /** Sends an object as JSON, and a string, Buffer or stream as it is. An undefined header is left out. */
  function post(body, headers = {}, url = body.resourceLogs ? '/v1/logs' : '/v1/traces') {
    const all = Object.entries({ ...AUTHORIZED, ...JSON_TYPE, origin: ADD_IN_ORIGIN, ...headers })
    return app.inject({
      method: 'POST',
      url,
      headers: Object.fromEntries(all.filter(([, value]) => value !== undefined)),
      payload: body.constructor === Object ? JSON.stringify(body) : body,
    })
  }

  /** Takes what waits in the journal, as the drain would. */
  async function takeRows() {
    const batch = await journal.backlog.read()
    if (!batch) return []
    batch.markDrained()
    return [...rowsOf(batch.pieces), ...(await takeRows())]
  }

  /** The value of one series, named as Prometheus writes it. */
  async function metric(series) {
    const line = (await registry.metrics()).split('\n').find((text) => text.startsWith(`${series} `))
    return Number(line?.slice(series.length))
  }

  return {
    ...shared,
    app,
    journal,
    metrics,
    directory,
    dataDir: settings.dataDir,
    post,
    takeRows,
    takeRecords: async () => (await takeRows()).map(recordOf),
    metric,
    listen: () => app.listen({ host: '127.0.0.1', port: 0 }),
    close,
    /** Another collector on the same data, with a sound disk. */
    async restart() {
      await close()
      return testCollector({ env: { ...env, AUDIT_DATA_DIR: settings.dataDir } })
    },
  }
}
