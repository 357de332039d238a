// The baseline: a Fastify route that parses the body and does nothing else.
import fastify from 'fastify'

const app = fastify({ bodyLimit: 20 * 2 ** 20 })
app.post('/v1/traces', async () => ({}))
await app.listen({ host: '127.0.0.1', port: 0, backlog: 4096 })
process.send(app.server.address().port)
