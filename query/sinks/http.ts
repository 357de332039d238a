import { MINUTE, SECOND } from '../../core/clock.ts'
import { errorCode } from '../../core/errors.ts'
import { outboundFetch } from '../../core/outbound.ts'
import { type ConfigFile, readNamedFile } from '../../core/settings/config-file.ts'
import { SinkFault, unreachable } from './sink.ts'

export interface Answer {
  status: number
  body: Buffer
  retryAfterMs: number
}

export type Post = (
  url: string,
  headers: Record<string, string>,
  body: string | Uint8Array,
  signal: AbortSignal,
) => Promise<Answer>

const MAX_ANSWER_BYTES = 16 * 1024 * 1024

export function poster(
  sink: { ca?: string; proxy?: string; timeout_seconds: number },
  file: Pick<ConfigFile, 'directory'>,
): Post {
  const send = outboundFetch({ ca: sink.ca ? readNamedFile(file, sink.ca) : undefined, proxy: sink.proxy })
  return async (url, headers, body, stopping) => {
    const attempt = new AbortController()
    const abort = (): void => attempt.abort()
    const timer = setTimeout(abort, sink.timeout_seconds * SECOND)
    stopping.addEventListener('abort', abort)
    try {
      stopping.throwIfAborted()
      const reply = await send(url, { method: 'POST', headers, body, signal: attempt.signal })
      const chunks: Uint8Array[] = []
      let size = 0
      for await (const chunk of reply.body ?? []) {
        size += chunk.length
        if (size > MAX_ANSWER_BYTES) break
        chunks.push(chunk)
      }
      return {
        status: reply.status,
        body: Buffer.concat(chunks),
        retryAfterMs: waitIn(reply.headers.get('retry-after')),
      }
    } catch (error) {
      throw unreachable(errorCode((error as Error).cause))
    } finally {
      clearTimeout(timer)
      stopping.removeEventListener('abort', abort)
    }
  }
}

function waitIn(retryAfter: string | null): number {
  const wait = /^\d+$/.test(retryAfter ?? '') ? Number(retryAfter) * SECOND : Date.parse(retryAfter ?? '') - Date.now()
  return Math.min(Math.max(wait || 0, 0), 15 * MINUTE)
}

/** Parses a reply as JSON. A proxy may answer in HTML instead, so any field may be missing. */
export function jsonIn<Shape>({ body }: Answer): Partial<Shape> {
  try {
    return JSON.parse(body.toString()) ?? {}
  } catch {
    return {}
  }
}

/** The default meaning of an HTTP status, for receivers that document nothing more specific. */
export function faultOf({ status, retryAfterMs }: Answer, detail = ''): SinkFault {
  const answered = `The receiver answered ${status}${detail && ` (${detail})`}`
  if (status === 413) return new SinkFault('payload', `${answered}.`)
  if (status === 408 || status === 429 || status >= 500) return new SinkFault('transient', `${answered}.`, retryAfterMs)
  const advice = status === 401 || status === 403 ? 'credentials and their permissions' : 'address and settings'
  return new SinkFault('persistent', `${answered}; check the sink's ${advice}.`)
}

/**
 * The receiver's error name, if it looks like an identifier. Free text is dropped, because it could quote an event's
 * content.
 */
export function errorName(name: unknown): string {
  return typeof name === 'string' && /^[\w.]{1,80}$/.test(name) ? name : ''
}
