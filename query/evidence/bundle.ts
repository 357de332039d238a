import type { FileHandle } from 'node:fs/promises'
import { setTimeout as sleep } from 'node:timers/promises'
import { openNamelessFile } from '../../core/nameless-file.ts'
import type { Settings } from '../../core/settings/environment.ts'
import type { Database } from '../../core/store/database.ts'
import { deriveSessions, isAnnounced } from '../sessions/derive.ts'
import type { SessionSummary } from '../sessions/summary.ts'
import { type Text, writeArchive } from './archive.ts'
import { readEntries } from './bundle-entries.ts'
import { BUNDLE_HEADER, FILES, README, RENDERING } from './bundle-format.ts'
import type { Notary } from './notary.ts'
import { Scratch } from './scratch.ts'
import { sessionTexts } from './session-texts.ts'
import type { Checkpoint } from './signed-note.ts'
import { readSigner } from './signing-key.ts'
import { BrokenLedgerError } from './stored-tree.ts'
import { verifyBundle } from './verify-bundle.ts'

const SIGNING = { attempts: 4, waitMs: 700 }

export interface Signed {
  checkpoint: Checkpoint
  summary: SessionSummary
}

/**
 * Signs a checkpoint, and makes the session afresh as it was at that point. The stored summary has no part in it. New
 * evidence about the user reaches the ledger a moment after it arrives, and the bundle must prove it, so this waits.
 */
export async function signSession(database: Database, id: string, notary: Notary): Promise<Signed> {
  for (let attempt = 0; attempt < SIGNING.attempts; attempt++) {
    const checkpoint = await notary.sign()
    const summary = (await deriveSessions(database, [id], checkpoint.size)).get(id)?.summary
    if (summary && isAnnounced(summary)) return { checkpoint, summary }
    await sleep(SIGNING.waitMs)
  }
  throw new BrokenLedgerError(
    'The ledger does not yet show what the evidence says about this session. Try again, or run "agent-audit verify".',
  )
}

/**
 * Makes a zip file that can be verified with nothing but the public key. It goes into a temporary file, which the caller
 * must close, and is verified there first, so that the service never hands out signed evidence that was tampered with.
 */
export async function makeBundle(database: Database, signed: Signed, settings: Settings): Promise<FileHandle> {
  const { checkpoint, summary } = signed
  const [scratch, bundle] = [await Scratch.open(settings.dataDir), await openNamelessFile(settings.dataDir)]
  try {
    const texts = await sessionTexts(summary, readEntries(database, summary, checkpoint.size), scratch)
    await writeFiles(
      bundle,
      { [FILES.readme]: [README], ...texts, [FILES.checkpoint]: [checkpoint.note] },
      checkpoint,
      settings,
    )
    const [fault] = (await verifyBundle(bundle, [readSigner(settings).publicKey])).faults
    if (fault) throw new BrokenLedgerError(`${fault.description} Run "agent-audit verify".`)
    return bundle
  } catch (error) {
    await bundle.close()
    throw error
  } finally {
    await scratch.close()
  }
}

function writeFiles(
  bundle: FileHandle,
  texts: Record<string, Text>,
  { origin }: Checkpoint,
  settings: Settings,
): Promise<void> {
  return writeArchive(bundle, async (add) => {
    let manifest = `${BUNDLE_HEADER}\nrendering ${RENDERING}\n`
    for (const [name, text] of Object.entries(texts)) manifest += `${await add(name, text)}  ${name}\n`
    await add(FILES.manifest, [readSigner(settings).sign(origin, manifest)])
  })
}
