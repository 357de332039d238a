import cors from '@fastify/cors'
import type { FastifyInstance } from 'fastify'

/** The most that Chromium honours. Without it, every few spans would cost a preflight. */
const PREFLIGHT_CACHE_SECONDS = 7200

/** A reply without these headers looks like a network error to the add-in, which then sends the span again. */
export async function allowOrigins(app: FastifyInstance, origins: string[]): Promise<void> {
  // Older Chromium asks this before a public page may reach a private address.
  app.addHook('onRequest', (request, reply, done) => {
    if (request.method === 'OPTIONS' && request.headers['access-control-request-private-network']) {
      reply.header('access-control-allow-private-network', 'true')
    }
    done()
  })
  // With no allowedHeaders, the preflight allows those that it is asked for.
  await app.register(cors, {
    origin: origins,
    methods: 'GET, POST',
    credentials: true,
    exposedHeaders: 'Retry-After',
    maxAge: PREFLIGHT_CACHE_SECONDS,
    strictPreflight: false,
  })
}

/** For the replies that Fastify gives before any hook has run. */
export function corsHeaders(origin: string | undefined, origins: string[]): Record<string, string> {
  if (!origin || !origins.includes(origin)) return { vary: 'Origin' }
  return { vary: 'Origin', 'access-control-allow-origin': origin, 'access-control-allow-credentials': 'true' }
}
