import { Readable } from 'node:stream'
import { setImmediate as otherWork } from 'node:timers/promises'
import { Pieces } from '../../core/text/pieces.ts'
import type { TranscriptHead } from '../transcripts/schema.ts'
import { type ArchiveFiles, hashOf } from './archive.ts'
import { type BundleEntry, bundleEntrySchema, FILES, PARTS_FILE, type Parts, partsSchema } from './bundle-format.ts'
import { leafHash, provesInclusion, sha256 } from './merkle.ts'
import type { Inspection } from './report.ts'
import { type Checkpoint, checkpointsIn, openNote } from './signed-note.ts'
import { TranscriptCheck } from './verify-transcript.ts'

// The checks that a session's bundle and a case's bundle share.

const MAX_SMALL_FILE_BYTES = 64 * 1024 * 1024
const ENTRIES_AT_ONCE = 250
const ALL = Number.POSITIVE_INFINITY

export function bytesIn(files: ArchiveFiles, name: string): AsyncIterable<Buffer> {
  return files.get(name)?.() ?? Readable.from([])
}

export async function textIn(files: ArchiveFiles, name: string): Promise<string> {
  const chunks: Buffer[] = []
  let size = 0
  for await (const chunk of bytesIn(files, name)) {
    size += chunk.length
    if (size > MAX_SMALL_FILE_BYTES) throw new RangeError(`${name} is too large.`)
    chunks.push(chunk)
  }
  return Buffer.concat(chunks).toString()
}

function signedText(name: string, note: string, publicKeys: Buffer[], inspection: Inspection): string {
  const { text, signature } = openNote(note, publicKeys)
  if (signature === 'unknown_key') inspection.fault('bad_signature', `${name} is not signed by the key that was given.`)
  if (signature === 'invalid') inspection.fault('bad_signature', `${name} has a false signature.`)
  return text
}

/** Returns the bundle's format, and the number of the rendering that drew its transcripts. */
export async function checkManifest(
  files: ArchiveFiles,
  publicKeys: Buffer[],
  inspection: Inspection,
): Promise<{ header?: string; rendering: number }> {
  const manifest = signedText(FILES.manifest, await textIn(files, FILES.manifest), publicKeys, inspection)
  const [header, rendering = '', ...lines] = manifest.trimEnd().split('\n')
  const sums = new Map(lines.map((line) => [line.slice(66), line.slice(0, 64)]))
  for (const [name, sum] of sums) {
    if (!files.has(name)) inspection.fault('removed', `${name} is missing.`)
    else if ((await hashOf(bytesIn(files, name))) !== sum) inspection.fault('altered', `${name} has been altered.`)
  }
  for (const name of files.keys())
    if (!sums.has(name) && name !== FILES.manifest) inspection.fault('inserted', `${name} has been added.`)
  return { header, rendering: Number(rendering.replace('rendering ', '')) }
}

export async function checkCheckpoint(
  files: ArchiveFiles,
  publicKeys: Buffer[],
  inspection: Inspection,
): Promise<Checkpoint | undefined> {
  const note = await textIn(files, FILES.checkpoint)
  signedText(FILES.checkpoint, note, publicKeys, inspection)
  const [checkpoint] = checkpointsIn(note)
  inspection.report.signed_through = checkpoint?.size ?? 0
  return checkpoint
}

/** Checks one session's entries against the checkpoint, and its transcripts against the entries. */
export async function checkSession(
  files: ArchiveFiles,
  checkpoint: Checkpoint | undefined,
  rendering: number,
  inspection: Inspection,
): Promise<TranscriptHead> {
  const { owner, parts }: Partial<Parts> = files.has(PARTS_FILE)
    ? partsSchema.parse(JSON.parse(await textIn(files, PARTS_FILE)))
    : {}
  const lines = new Pieces(bytesIn(files, FILES.entries), '\n')
  const shown = { json: bytesIn(files, FILES.json), html: bytesIn(files, FILES.html), rendering, owner }
  const transcript = await TranscriptCheck.open(shown, inspection)
  const seen = new Set<number>()
  // Whatever follows the last part is checked as one more, which must turn out to be empty.
  for (const part of [...(parts ?? []), { entries: ALL, turns: ALL }]) {
    const entries: BundleEntry[] = []
    for (const line of await lines.take(part.entries)) {
      const entry = bundleEntrySchema.parse(JSON.parse(line))
      if (seen.has(entry.sequence) || !isProven(entry, checkpoint))
        inspection.fault('altered', `Entry ${entry.sequence} is not what the ledger holds.`, entry.sequence)
      seen.add(entry.sequence)
      if (entries.push(entry) % ENTRIES_AT_ONCE === 0) await otherWork()
    }
    inspection.report.checked += entries.length
    await transcript.checkPart(entries, part.turns)
  }
  transcript.conclude()
  return transcript.head
}

export function isProven(entry: BundleEntry, checkpoint: Checkpoint | undefined): boolean {
  const proof = entry.proof.map((hash) => Buffer.from(hash, 'base64'))
  return Boolean(
    checkpoint && provesInclusion(leafOf(entry), entry.sequence - 1, checkpoint.size, proof, checkpoint.root),
  )
}

function leafOf({ event, record }: BundleEntry): Buffer {
  if (!record) return leafHash(event, '\n')
  const { stamp, metadata, content } = record
  const commitment =
    'text' in content
      ? sha256(Buffer.from(content.salt, 'hex'), content.layout, '\n', content.text)
      : Buffer.from(content.commitment, 'hex')
  return leafHash(event, '\n', sha256(stamp, '\n', metadata, '\n', commitment))
}
