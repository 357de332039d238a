import http, { type IncomingMessage } from 'node:http'
import https from 'node:https'
import { text } from 'node:stream/consumers'
import { parseError } from '@clickhouse/client'
import { errorCode } from '../errors.ts'
import type { ServerAddress } from './server-address.ts'

export interface ReaderOptions {
  connections: number
  settings: Record<string, string | number>
  /** For how long the server may be silent. */
  timeoutMs: number
  /** Cuts off the statements under way, and closes the connections. */
  signal: AbortSignal
}

/** Resolves to the result's bytes. The statement may be sent twice, so it must change nothing. */
export type ServerReader = (select: string) => Promise<IncomingMessage>

/** Less than any ClickHouse keeps a connection open by default. */
const IDLE_MS = 2500

/** The client library waits for a timer before each request, which adds over a millisecond to each small SELECT. */
export function createServerReader(server: ServerAddress, options: ReaderOptions): ServerReader {
  const { connections, settings, timeoutMs, signal } = options
  const { Agent, request } = server.origin.startsWith('https:') ? https : http
  const agent = new Agent({ keepAlive: true, maxSockets: connections, timeout: IDLE_MS })
  signal.addEventListener('abort', () => agent.destroy())
  const url = new URL(server.origin)
  for (const [name, value] of Object.entries(settings)) url.searchParams.set(name, String(value))
  // As with the client library, which does the writes, the server then picks the user's own default.
  if (server.database !== 'default') url.searchParams.set('database', server.database)
  const post = {
    method: 'POST',
    auth: `${server.username}:${server.password}`,
    headers: { 'user-agent': 'agent-audit' },
    timeout: timeoutMs,
    agent,
    signal,
  }

  function send(select: string, mayRepeat: boolean): Promise<IncomingMessage> {
    return new Promise((resolve, reject) => {
      const sent = request(url, post, (reply) => {
        mayRepeat = false
        resolve(reply)
      })
      sent.on('timeout', () => sent.destroy(new Error('timeout')))
      sent.on('error', (error) => {
        // The server may have closed an idle connection just as it was taken.
        const wasStale = sent.reusedSocket && ['ECONNRESET', 'EPIPE'].includes(errorCode(error) ?? '')
        if (wasStale && mayRepeat) resolve(send(select, false))
        else reject(error)
      })
      sent.end(select)
    })
  }

  return async (select) => {
    const reply = await send(select, true)
    if (reply.statusCode === 200 && !reply.headers['x-clickhouse-exception-code']) return reply
    throw parseError(await text(reply))
  }
}
