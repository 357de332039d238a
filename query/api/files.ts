import { Readable } from 'node:stream'
import type { FastifyReply } from 'fastify'
import { z } from 'zod'

export const fileSchema = z
  .instanceof(Readable)
  .meta({ type: 'string', description: 'A file, in the format asked for' })

/**
 * Streams a download. If the source fails midway, the connection is cut, so that a partial file cannot be mistaken for
 * a complete one.
 */
export function asFile(
  reply: FastifyReply,
  name: string,
  mediaType: string,
  chunks: AsyncIterable<string | Buffer>,
): Readable {
  reply.type(mediaType.startsWith('text/') ? `${mediaType}; charset=utf-8` : mediaType)
  reply.header('content-disposition', `attachment; filename="${name.replace(/[^\w.-]/g, '_').slice(-120)}"`)
  return Readable.from(chunks, { objectMode: false })
}
