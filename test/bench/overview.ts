import assert from 'node:assert/strict'
import { DAY } from '../../core/clock.ts'
import { startClickhouse } from '../support/clickhouse-server.ts'
import { startProduct } from '../support/product.ts'
import { timeAndMemory } from './memory.ts'
import { percentile, reportGrowth, whole } from './report.ts'
import { sendAll } from './sessions.ts'
import { spanSessions } from './traffic.ts'

const SAMPLE_SPANS = 10_000
const YEAR = 365 * DAY
const PATH = '/api/v1/overview?bucket=week&time_zone=Europe/Berlin&from=2025-01-01T00:00:00Z'

/**
 * The overview reads only the table `sessions`. So the sessions of 10,000 spans are sent, and their rows are then copied
 * across a year and 5,000 users, until there are as many as the spans in question would make.
 */
export async function overview() {
  const server = await startClickhouse()
  const product = await startProduct({ AUDIT_CLICKHOUSE_URL: server.url() })
  async function measureAt(spans, copied) {
    await server.sql(`INSERT INTO sessions
      SELECT * EXCEPT number REPLACE (concat(toString(cityHash64(session_id, number)), session_id) AS session_id,
        started_ms - toInt64(cityHash64(session_id, number) % ${YEAR}) AS started_ms,
        if(user_label = '', '', concat('person', toString(cityHash64(number, session_id) % 5000), '@demo.example')) AS user_label)
      FROM sample CROSS JOIN numbers(${copied / SAMPLE_SPANS}, ${(spans - copied) / SAMPLE_SPANS}) AS copies
      SETTINGS prefer_column_name_to_alias = 1`)
    const runs = []
    for (let run = 0; run < 7; run++)
      runs.push(await timeAndMemory(product, async () => assert.ok((await product.get(PATH)).series.length > 52)))
    const times = runs.map(({ ms }) => ms)
    return { ms: percentile(times, 0.5), mb: Math.max(...runs.map(({ mb }) => mb)) }
  }
  try {
    const [sessions, spans] = [spanSessions(1), []]
    while (spans.length < SAMPLE_SPANS) spans.push(...sessions.next().value.spans)
    await sendAll(product, spans)
    await server.sql('CREATE TABLE sample ENGINE = Memory AS SELECT * FROM sessions FINAL')
    const [small, large] = [await measureAt(500_000, SAMPLE_SPANS), await measureAt(5_000_000, 500_000)]
    const { totals } = await product.get(PATH)
    reportGrowth(`A year of ${whole(totals.sessions)} sessions, beside a tenth`, small, large, { time: 3 })
  } finally {
    await Promise.all([product.kill(), server.kill()])
  }
}
