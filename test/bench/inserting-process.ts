// The baseline: a receiver that answers once its request is durably in ClickHouse.
import fastify from 'fastify'
import { jsonLines } from '../../core/store/database.ts'
import { connectEmbedded } from '../../core/store/embedded.ts'

const database = await connectEmbedded(JSON.parse(process.argv[2]).directory, 4)
await database.command(
  'CREATE TABLE requests (body String) ENGINE = MergeTree ORDER BY () SETTINGS fsync_after_insert = 1, fsync_part_directory = 1',
)
const app = fastify()
app.post('/v1/traces', async ({ body }) => {
  await database.insert({ table: 'requests', columns: ['body'] }, jsonLines([{ body: JSON.stringify(body) }]))
  return {}
})
await app.listen({ host: '127.0.0.1', port: 0, backlog: 4096 })
process.send(app.server.address().port)
