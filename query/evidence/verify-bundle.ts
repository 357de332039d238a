import { unzipSync } from 'fflate'
import { ARCHIVE_HASH_BYTES, BUNDLE_HEADER, type BundleEntry, bundleEntrySchema, FILES } from './bundle-format.ts'
import { leafHash, provesInclusion, sha256 } from './merkle.ts'
import { Inspection, type Report } from './report.ts'
import { checkpointsIn, openNote } from './signed-note.ts'
import { checkTranscript } from './verify-transcript.ts'

const MAX_FILE_BYTES = 500 * 1024 * 1024

type Files = Map<string, Buffer>

/**
 * Verifies a bundle without a database. It computes in JavaScript the hashes that the ledger computes in SQL, so the
 * two implementations also check each other.
 */
export async function verifyBundle(bundle: Buffer, publicKeys: Buffer[]): Promise<Report> {
  const inspection = new Inspection()
  const [archive, archiveHash] = [bundle.subarray(0, -ARCHIVE_HASH_BYTES), bundle.subarray(-ARCHIVE_HASH_BYTES)]
  if (sha256(archive).toString('hex') !== archiveHash.toString())
    inspection.fault('altered', 'The archive has been changed or repacked since it was made.')
  try {
    const unpacked = unzipSync(bundle, { filter: ({ originalSize }) => originalSize <= MAX_FILE_BYTES })
    const files: Files = new Map(Object.entries(unpacked).map(([name, bytes]) => [name, Buffer.from(bytes)]))
    const rendering = checkManifest(files, publicKeys, inspection)
    const entries = checkEntries(files, publicKeys, inspection)
    const shown = { json: String(files.get(FILES.json)), html: String(files.get(FILES.html)), rendering }
    checkTranscript(shown, entries, inspection)
  } catch {
    inspection.fault('altered', 'The bundle cannot be read to its end; it is damaged or is not a bundle.')
  }
  return inspection.report
}

function signedText(files: Files, name: string, publicKeys: Buffer[], inspection: Inspection): string {
  const { text, signature } = openNote(String(files.get(name) ?? ''), publicKeys)
  if (signature === 'unknown_key') inspection.fault('bad_signature', `${name} is not signed by the key that was given.`)
  if (signature === 'invalid') inspection.fault('bad_signature', `${name} has a false signature.`)
  return text
}

/** Checks the files against the signed manifest, and returns the `RENDERING` number that the bundle was made with. */
function checkManifest(files: Files, publicKeys: Buffer[], inspection: Inspection): number {
  const [header, rendering = '', ...lines] = signedText(files, FILES.manifest, publicKeys, inspection)
    .trimEnd()
    .split('\n')
  if (header !== BUNDLE_HEADER)
    inspection.fault('altered', `${FILES.manifest} is not in a format that this release knows.`)
  const sums = new Map(lines.map((line) => [line.slice(66), line.slice(0, 64)]))
  for (const [name, sum] of sums) {
    const file = files.get(name)
    if (!file) inspection.fault('removed', `${name} is missing.`)
    else if (sha256(file).toString('hex') !== sum) inspection.fault('altered', `${name} has been altered.`)
  }
  for (const name of files.keys())
    if (!sums.has(name) && name !== FILES.manifest) inspection.fault('inserted', `${name} has been added.`)
  return Number(rendering.replace('rendering ', ''))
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

function checkEntries(files: Files, publicKeys: Buffer[], inspection: Inspection): BundleEntry[] {
  signedText(files, FILES.checkpoint, publicKeys, inspection)
  const [checkpoint] = checkpointsIn(String(files.get(FILES.checkpoint)))
  const lines = String(files.get(FILES.entries)).trimEnd().split('\n')
  const entries = lines.map((line) => bundleEntrySchema.parse(JSON.parse(line)))
  for (const entry of entries) {
    const { sequence } = entry
    const proof = entry.proof.map((hash) => Buffer.from(hash, 'base64'))
    if (checkpoint && provesInclusion(leafOf(entry), sequence - 1, checkpoint.size, proof, checkpoint.root)) continue
    inspection.fault('altered', `Entry ${sequence} is not what the ledger holds.`, sequence)
  }
  Object.assign(inspection.report, { checked: entries.length, signed_through: checkpoint?.size ?? 0 })
  return entries
}
