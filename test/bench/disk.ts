import assert from 'node:assert/strict'
import { setTimeout as sleep } from 'node:timers/promises'
import { gzipSync } from 'node:zlib'
import { MINUTE } from '../../core/clock.ts'
import { startClickhouse } from '../support/clickhouse-server.ts'
import { startProduct } from '../support/product.ts'
import { report, reportRatio, whole } from './report.ts'
import { sendAll } from './sessions.ts'
import { spanSessions, textOf } from './traffic.ts'

const OUR_PARTS = "active AND database = currentDatabase() AND table != 'otel_traces'"

/** Waits for the server to compress the rows hard, as it does by itself. Checkpoints keep adding a few new ones. */
export async function untilSettled(server) {
  for (const giveUpAt = Date.now() + 30 * MINUTE; ; await sleep(5000)) {
    const [{ fresh }] =
      await server.sql(`SELECT sumIf(rows, default_compression_codec != 'ZSTD(9)') / sum(rows) AS fresh
      FROM system.parts WHERE ${OUR_PARTS} AND table IN ('records', 'ledger', 'sessions')`)
    if (fresh < 0.001) return
    assert.ok(Date.now() < giveUpAt, 'the rows settle')
  }
}

async function bytesEach(server, parts, spans) {
  const [{ bytes }] = await server.sql(`SELECT sum(bytes_on_disk) / ${spans} AS bytes FROM system.parts WHERE ${parts}`)
  return bytes
}

export async function reportFreshDisk(server, spans) {
  report('Bytes per span before they settle, at a tenth', whole(await bytesEach(server, OUR_PARTS, spans)))
}

export async function reportDisk(server, spans) {
  const own = await bytesEach(server, OUR_PARTS, spans)
  const other = await bytesEach(server, "active AND table = 'otel_traces'", spans)
  reportRatio('Bytes per span, beside that layout', `${whole(own)}, beside ${whole(other)}`, own / other, { atMost: 2 })
  await reportShares(server, spans)
}

const SPANS = 100_000

/** What a span takes on disk. The rows are compressed hard at once, as the server would after ten minutes. */
export async function disk() {
  const server = await startClickhouse()
  const product = await startProduct({ AUDIT_CLICKHOUSE_URL: server.url() })
  try {
    const [sessions, spans] = [spanSessions(1), []]
    while (spans.length < SPANS) spans.push(...sessions.next().value.spans)
    const text = Buffer.from(spans.slice(0, 5000).flatMap(textOf).join('\n'))
    report(
      'Text for each span',
      `${whole(text.length / 5000)} bytes, ${(text.length / gzipSync(text).length).toFixed(1)} times its gzip`,
    )
    await sendAll(product, spans)
    await product.stop()
    await server.sql('TRUNCATE TABLE inbox')
    report('Bytes per span before they settle', whole(await bytesEach(server, OUR_PARTS, spans.length)))
    for (const table of ['records', 'ledger', 'sessions']) {
      await server.sql(`ALTER TABLE ${table} MODIFY SETTING default_compression_codec = 'ZSTD(9)'`)
      await server.sql(`OPTIMIZE TABLE ${table} FINAL`)
    }
    report('Bytes per span', whole(await bytesEach(server, OUR_PARTS, spans.length)))
    await reportShares(server, spans.length)
  } finally {
    await Promise.all([product.kill(), server.kill()])
  }
}

async function reportShares(server, spans) {
  const shares = await server.sql(`SELECT what, sum(size) / ${spans} AS bytes FROM (
      SELECT table AS what, bytes_on_disk AS size FROM system.parts WHERE ${OUR_PARTS}
      UNION ALL SELECT concat(table, '.', column), column_bytes_on_disk FROM system.parts_columns WHERE ${OUR_PARTS}
      UNION ALL SELECT concat(table, '.', name), bytes_on_disk FROM system.projection_parts WHERE ${OUR_PARTS}
      UNION ALL SELECT concat(table, '.', name), data_compressed_bytes FROM system.data_skipping_indices WHERE table = 'records'
    ) GROUP BY what HAVING bytes >= 3 ORDER BY what`)
  for (const { what, bytes } of shares) report(`  ${what}`, whole(bytes))
}
