import cors from '@fastify/cors'
import type { FastifyInstance } from 'fastify'

/** The longest that Chromium caches a preflight. Without caching, every few spans would cost another preflight. */
const PREFLIGHT_CACHE_SECONDS = 7200

export async function allowOrigins(app: FastifyInstance, origins: string[]): Promise<void> {
  app.addHook('onRequest', ({ method, headers }, reply, done) => {
    if (method !== 'OPTIONS') reply.headers(corsHeaders(headers.origin, origins))
    // Older Chromium asks this before a public page may reach a private address.
    else if (headers['access-control-request-private-network'])
      reply.header('access-control-allow-private-network', 'true')
    done()
  })
  // The plugin is registered in its own scope, so it handles only preflights. Without `allowedHeaders`, it allows
  // whichever headers the browser asks for.
  await app.register(async (preflights) => {
    await preflights.register(cors, {
      origin: origins,
      methods: 'GET, POST',
      credentials: true,
      maxAge: PREFLIGHT_CACHE_SECONDS,
      strictPreflight: false,
    })
  })
}

/** A reply without these looks like a network error to the add-in, which then sends the span again. */
export function corsHeaders(origin: string | undefined, origins: string[]): Record<string, string> {
  if (!origin || !origins.includes(origin)) return { vary: 'Origin' }
  return {
    vary: 'Origin',
    'access-control-allow-origin': origin,
    'access-control-allow-credentials': 'true',
    'access-control-expose-headers': 'Retry-After',
  }
}
