import type { FileHandle } from 'node:fs/promises'
import { setImmediate as otherWork, setTimeout as sleep } from 'node:timers/promises'
import { openNamelessFile } from '../../core/nameless-file.ts'
import type { Settings } from '../../core/settings/environment.ts'
import type { Database } from '../../core/store/database.ts'
import { Pieces } from '../../core/text/pieces.ts'
import { deriveSessions, isAnnounced } from '../sessions/derive.ts'
import { ownerOf, type SessionSummary } from '../sessions/summary.ts'
import { EXPORTS } from '../transcripts/exports.ts'
import type { TranscriptHead, Turn } from '../transcripts/schema.ts'
import { bytesOf, writeArchive } from './archive.ts'
import { readEntries } from './bundle-entries.ts'
import { BUNDLE_HEADER, FILES, PARTS_FILE, type Parts, README, RENDERING } from './bundle-format.ts'
import { BundleTranscript } from './bundle-transcript.ts'
import type { Notary } from './notary.ts'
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
  const [entries, bundle] = [await openNamelessFile(settings.dataDir), await openNamelessFile(settings.dataDir)]
  try {
    await writeFiles(bundle, await copyEntries(database, signed, entries), signed, settings)
    const [fault] = (await verifyBundle(bundle, [readSigner(settings).publicKey])).faults
    if (fault) throw new BrokenLedgerError(`${fault.description} Run "agent-audit verify".`)
    return bundle
  } catch (error) {
    await bundle.close()
    throw error
  } finally {
    await entries.close()
  }
}

interface Copied extends Parts {
  file: FileHandle
  head: TranscriptHead
}

/** The database is read once, so that all files of the bundle agree even if something is erased meanwhile. */
async function copyEntries(database: Database, { summary, checkpoint }: Signed, file: FileHandle): Promise<Copied> {
  const owner = ownerOf(summary) ?? null
  const transcript = new BundleTranscript(owner)
  const parts: Parts['parts'] = []
  for await (const entries of readEntries(database, summary, checkpoint.size)) {
    await file.writeFile(entries.map((entry) => `${JSON.stringify(entry)}\n`).join(''))
    await otherWork()
    parts.push({ entries: entries.length, turns: transcript.add(entries).outline.length })
  }
  return { file, owner, parts, head: transcript.head(summary) }
}

async function* turnsOf({ file, owner, parts }: Copied): AsyncGenerator<Turn> {
  const [lines, transcript] = [new Pieces(bytesOf(file), '\n'), new BundleTranscript(owner)]
  for (const part of parts) {
    const entries = (await lines.take(part.entries)).map((line) => JSON.parse(line))
    await otherWork()
    const { outline, fill } = transcript.add(entries)
    for (const turn of outline) {
      await otherWork()
      yield fill(turn)
    }
  }
}

function writeFiles(
  bundle: FileHandle,
  copied: Copied,
  { checkpoint, summary }: Signed,
  settings: Settings,
): Promise<void> {
  const { file, head, owner, parts } = copied
  const texts = {
    [FILES.readme]: [README],
    [FILES.html]: EXPORTS.html.write(head, () => turnsOf(copied)),
    [FILES.json]: EXPORTS.json.write(head, () => turnsOf(copied)),
    [FILES.entries]: bytesOf(file),
    [FILES.checkpoint]: [checkpoint.note],
    ...((parts.length > 1 || summary.proven_users.length > 1) && { [PARTS_FILE]: [JSON.stringify({ owner, parts })] }),
  }
  return writeArchive(bundle, async (add) => {
    let manifest = `${BUNDLE_HEADER}\nrendering ${RENDERING}\n`
    for (const [name, text] of Object.entries(texts)) manifest += `${await add(name, text)}  ${name}\n`
    await add(FILES.manifest, [readSigner(settings).sign(checkpoint.origin, manifest)])
  })
}
