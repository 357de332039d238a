import type { IncomingMessage } from 'node:http'
import type { Readable } from 'node:stream'
import { createGunzip } from 'node:zlib'
import { LIMITS } from '../limits.ts'
import { Refusal } from '../refusal.ts'
import type { Claim } from './memory-budget.ts'

/** The memory that a Buffer uses besides its contents, which matters when a client sends one byte at a time. */
const CHUNK_OVERHEAD = 256

/** The whole body, inflated if need be. Rejects with a Refusal as soon as a limit is passed. */
export async function readBody(
  request: IncomingMessage,
  claim: Claim,
  timeoutMs: number,
  maxBytes = LIMITS.bodyBytes,
): Promise<Buffer> {
  if (Number(request.headers['content-length']) > maxBytes) throw tooLarge(maxBytes)
  const coding = request.headers['content-encoding']?.trim().toLowerCase() || 'identity'
  if (coding !== 'identity' && coding !== 'gzip' && coding !== 'x-gzip') {
    throw new Refusal('unsupported_media_type', 'Send the body uncompressed or with gzip.')
  }
  const sent = await collect(request, claim, timeoutMs, maxBytes, incomplete)
  if (coding === 'identity' || sent.length === 0) return sent
  const inflating = createGunzip({ chunkSize: 64 * 1024 }).end(sent)
  return collect(inflating, claim, timeoutMs, maxBytes, notGzip).finally(() => inflating.destroy())
}

function collect(
  stream: Readable,
  claim: Claim,
  timeoutMs: number,
  maxBytes: number,
  broken: () => Refusal,
): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = []
    let size = 0
    const timer = setTimeout(() => fail(incomplete()), timeoutMs)

    // The rest of the stream is discarded rather than cut off, because a client that is still sending would miss the
    // reply if the socket were closed.
    function fail(error: unknown): void {
      clearTimeout(timer)
      stream.off('data', keep).off('end', finish)
      chunks.length = 0
      reject(error)
    }
    function keep(chunk: Buffer): void {
      try {
        size += chunk.length
        if (size > maxBytes) throw tooLarge(maxBytes)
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

function tooLarge(maxBytes: number): Refusal {
  const size = maxBytes < 2 ** 20 ? `${maxBytes / 2 ** 10} KiB` : `${maxBytes / 2 ** 20} MiB`
  return new Refusal('too_large', `A body may be at most ${size}, both before and after decompression.`)
}

function incomplete(): Refusal {
  return new Refusal('incomplete_body', 'The body did not arrive in time.')
}

function notGzip(): Refusal {
  return new Refusal('malformed', 'The body is not valid gzip.')
}
