import { setTimeout as sleep } from 'node:timers/promises'
import { PlainError } from '../core/errors.ts'
import { type Send, whyUnreachable } from './service-connection.ts'

export interface Export {
  signal: 'traces' | 'logs' | 'metrics'
  encoding: 'json' | 'protobuf'
  body: Uint8Array | string
}

/** The collector refused this export permanently, but may still accept others. */
export class RefusedError extends PlainError {}

const ATTEMPTS = 15
const RETRYABLE = [429, 502, 503, 504]

/**
 * Posts an export, retrying while the collector is busy. Resolves to the collector's explanation if it rejected some of
 * the records.
 */
export async function postExport(
  collectorUrl: string,
  headers: Record<string, string>,
  { signal, encoding, body }: Export,
  send: Send = fetch,
): Promise<string | undefined> {
  const contentType = encoding === 'json' ? 'application/json' : 'application/x-protobuf'
  for (let attempt = 1; ; attempt++) {
    const reply = await send(`${collectorUrl}/v1/${signal}`, {
      method: 'POST',
      headers: { ...headers, 'content-type': contentType },
      body,
    }).catch((error: Error) => {
      throw new PlainError(`The collector at ${collectorUrl} ${whyUnreachable(error)}`)
    })
    const said = (await reply.json().catch(() => ({}))) as {
      message?: string
      partialSuccess?: { errorMessage?: string }
    }
    if (reply.ok) return said.partialSuccess?.errorMessage
    if (!RETRYABLE.includes(reply.status) || attempt === ATTEMPTS) {
      const Failure = reply.status === 400 || reply.status === 413 ? RefusedError : PlainError
      throw new Failure(`The collector answered ${reply.status}. ${said.message ?? ''}`.trim())
    }
    await sleep(Math.min(Number(reply.headers.get('retry-after')) || 1, 5) * 1000)
  }
}
