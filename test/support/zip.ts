import { createHash } from 'node:crypto'
import { zipSync } from 'fflate'

/** Packs texts as a bundle is packed, but with another library than the product's. */
export function zipWithHash(texts) {
  const files = Object.fromEntries(Object.entries(texts).map(([name, text]) => [name, Buffer.from(text)]))
  const zip = Buffer.from(zipSync(files))
  // The last two bytes of a zip file without a comment hold the comment's length.
  zip.writeUInt16LE(64, zip.length - 2)
  return Buffer.concat([zip, Buffer.from(createHash('sha256').update(zip).digest('hex'))])
}
