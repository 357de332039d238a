import type { FileHandle } from 'node:fs/promises'
import { hasOwnHash, openArchive } from './archive.ts'
import { checkCheckpoint, checkManifest, checkSession } from './bundle-checks.ts'
import { BUNDLE_HEADER, FILES } from './bundle-format.ts'
import { CASE_BUNDLE_HEADER } from './case-bundle-format.ts'
import { Inspection, type Report } from './report.ts'
import { checkCase } from './verify-case-bundle.ts'

/**
 * Needs no database, and holds one part of one session in memory at a time. It computes in JavaScript the hashes that
 * the ledger computes in SQL, so each also checks the other.
 */
export async function verifyBundle(
  bundle: FileHandle,
  publicKeys: Buffer[],
  onProgress?: (share: number) => void,
): Promise<Report> {
  const inspection = new Inspection()
  if (!(await hasOwnHash(bundle)))
    inspection.fault('altered', 'The archive has been changed or repacked since it was made.')
  try {
    const files = await openArchive(bundle)
    const { header, rendering } = await checkManifest(files, publicKeys, inspection)
    if (header !== BUNDLE_HEADER && header !== CASE_BUNDLE_HEADER)
      inspection.fault('altered', `${FILES.manifest} is not in a format that this release knows.`)
    const checkpoint = await checkCheckpoint(files, publicKeys, inspection)
    if (header === CASE_BUNDLE_HEADER)
      await checkCase(files, { checkpoint, rendering, publicKeys, onProgress }, inspection)
    else await checkSession(files, checkpoint, rendering, inspection)
  } catch {
    inspection.fault('altered', 'The bundle cannot be read to its end. It is damaged, or is not a bundle.')
  }
  return inspection.report
}
