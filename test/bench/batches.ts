import { startClickhouse } from '../support/clickhouse-server.ts'
import { startProduct } from '../support/product.ts'
import { fillFeed } from './ingest.ts'
import { SETTINGS, startLoad } from './processes.ts'
import { report, reportRatio, whole } from './report.ts'

const BATCH = 512
const CONNECTIONS = 4

/** Rows per second when stored rows are inserted again, already serialised, into a table like their own. */
async function rawInsertRate(server, seconds) {
  await server.sql('CREATE TABLE raw AS records')
  const rows = await server.sql(
    `SELECT * EXCEPT (salt), 'a salt of its length' AS salt FROM records LIMIT ${40 * BATCH}`,
  )
  const lines = rows.map((row) => JSON.stringify(row))
  const statements = Array.from({ length: Math.floor(lines.length / BATCH) }, (_, index) =>
    Buffer.from(
      `INSERT INTO raw SETTINGS async_insert = 0 FORMAT JSONEachRow\n${lines.slice(index * BATCH, (index + 1) * BATCH).join('\n')}`,
    ),
  )
  const startedAt = performance.now()
  let sent = 0
  async function insert() {
    while (performance.now() - startedAt < seconds * 1000) await server.sql(statements[sent++ % statements.length])
  }
  await Promise.all(Array.from({ length: CONNECTIONS }, insert))
  return (sent * BATCH) / ((performance.now() - startedAt) / 1000)
}

export async function batches({ seconds }) {
  const server = await startClickhouse()
  const product = await startProduct({ ...SETTINGS, AUDIT_CLICKHOUSE_URL: server.url() })
  try {
    const rates = []
    for (const encoding of ['json', 'protobuf']) {
      const load = await startLoad({ encoding, batch: BATCH, connections: CONNECTIONS, seed: rates.length + 1 })
      const run = await fillFeed(product, load, { seconds: seconds / 8 }, BATCH).finally(load.stop)
      rates.push([encoding, run.visibleRate])
    }
    await product.stop()
    const raw = await rawInsertRate(server, seconds / 8)
    report('A raw insert', `${whole(raw)} rows/s`)
    for (const [encoding, rate] of rates)
      reportRatio(`Batches of ${BATCH}, ${encoding}`, `${whole(rate)} spans/s`, rate / raw, { atLeast: 0.3 })
  } finally {
    await Promise.all([product.kill(), server.kill()])
  }
}
