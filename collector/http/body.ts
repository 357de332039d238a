import type { IncomingMessage } from 'node:http'
import type { Readable } from 'node:stream'
import { createGunzip, gunzipSync } from 'node:zlib'
import { LIMITS } from '../limits.ts'
import { Refusal } from '../refusal.ts'
import type { Claim } from './memory-budget.ts'

/** What a Buffer costs besides its bytes, which matters when a client sends them one at a time. */
const CHUNK_OVERHEAD = 256

/** The whole body, inflated if need be. Rejects with a Refusal as soon as a limit is passed. */
export async function readBody(request: IncomingMessage, claim: Claim, timeoutMs: number): Promise<Buffer> {
  if (Number(request.headers['content-length']) > LIMITS.bodyBytes) throw tooLarge()
  const coding = request.headers['content-encoding']?.trim().toLowerCase() || 'identity'
  if (coding !== 'identity' && coding !== 'gzip' && coding !== 'x-gzip') {
    throw new Refusal('unsupported_media_type', 'Send the body plain or with gzip.')
  }
  const sent = request.complete ? takeArrived(request, claim) : await collect(request, claim, timeoutMs, incomplete)
  if (coding === 'identity' || sent.length === 0) return sent
  const small = inflateSmall(sent)
  if (small) {
    claim.take(small.length)
    return small
  }
  const inflating = createGunzip({ chunkSize: 64 * 1024 }).end(sent)
  return collect(inflating, claim, timeoutMs, notGzip).finally(() => inflating.destroy())
}

/** A body that has all arrived, as a single span's has, needs no listeners and no deadline. */
function takeArrived(request: IncomingMessage, claim: Claim): Buffer {
  claim.take(request.readableLength + CHUNK_OVERHEAD)
  return request.read() ?? Buffer.alloc(0)
}

/** On this thread, because the pool's may have a lower priority. Undefined if it is large or damaged. */
function inflateSmall(packed: Buffer): Buffer | undefined {
  if (packed.length > LIMITS.smallBodyBytes) return undefined
  try {
    return gunzipSync(packed, { maxOutputLength: LIMITS.smallBodyBytes })
  } catch {
    return undefined
  }
}

function collect(stream: Readable, claim: Claim, timeoutMs: number, broken: () => Refusal): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = []
    let size = 0
    const timer = setTimeout(() => fail(incomplete()), timeoutMs)

    // The stream flows on unheard: closing a socket on a client that is still sending would lose it our reply.
    function fail(error: unknown): void {
      clearTimeout(timer)
      stream.off('data', keep).off('end', finish)
      chunks.length = 0
      reject(error)
    }
    function keep(chunk: Buffer): void {
      try {
        size += chunk.length
        if (size > LIMITS.bodyBytes) throw tooLarge()
        claim.take(chunk.length + CHUNK_OVERHEAD)
        chunks.push(chunk)
      } catch (refusal) {
        fail(refusal)
      }
    }
    function finish(): void {
      clearTimeout(timer)
      resolve(chunks.length === 1 && chunks[0] ? chunks[0] : Buffer.concat(chunks, size))
      chunks.length = 0
    }
    stream.on('data', keep).on('end', finish)
    stream.on('error', () => fail(broken()))
  })
}

function tooLarge(): Refusal {
  return new Refusal('too_large', `A body may be ${LIMITS.bodyBytes / 2 ** 20} MiB, before and after inflating.`)
}

function incomplete(): Refusal {
  return new Refusal('incomplete_body', 'The body did not arrive in time.')
}

function notGzip(): Refusal {
  return new Refusal('malformed', 'The body is not valid gzip.')
}
