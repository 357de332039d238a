import { Readable } from 'node:stream'
import { text } from 'node:stream/consumers'
import { setTimeout as sleep } from 'node:timers/promises'
import { zipSync } from 'fflate'
import type { Stamp } from '../../core/model/stamp.ts'
import type { Settings } from '../../core/settings/environment.ts'
import type { Database } from '../../core/store/database.ts'
import { isRevoked, REVOCATION_ACTIONS, revocationsIn } from '../identity/revocations.ts'
import { readAdminEvents } from '../ledger/events.ts'
import { IN_SESSION } from '../records/stored-records.ts'
import { deriveSessions, isAnnounced } from '../sessions/derive.ts'
import type { SessionSummary } from '../sessions/summary.ts'
import { EXPORTS } from '../transcripts/exports.ts'
import { ARCHIVE_HASH_BYTES, BUNDLE_HEADER, type BundleEntry, FILES, README, RENDERING } from './bundle-format.ts'
import { transcriptOf } from './bundle-transcript.ts'
import { sha256 } from './merkle.ts'
import type { Notary } from './notary.ts'
import type { Checkpoint } from './signed-note.ts'
import { readSigner } from './signing-key.ts'
import { BrokenLedgerError, StoredTree } from './stored-tree.ts'
import { verifyBundle } from './verify-bundle.ts'

const SIGNING = { attempts: 4, waitMs: 700 }
const MAX_BYTES = 200 * 1024 * 1024

interface RecordRow {
  sequence: number
  stamp: string
  metadata: string
  received_ms: number
  status: 'present' | 'erased' | 'expired'
  salt_hex: string
  layout: string
  text: string
  commitment: string
}

/**
 * Makes a zip file that can be verified with nothing but the public key. It is verified here before it is returned, so
 * that the service never hands out signed evidence that was tampered with.
 */
export async function makeBundle(
  database: Database,
  id: string,
  notary: Notary,
  settings: Settings,
): Promise<{ bundle: Buffer; summary: SessionSummary }> {
  const { checkpoint, summary } = await signSession(database, id, notary)
  const entries = await readEntries(database, summary, checkpoint.size)
  const { session_id, attribution, review } = summary
  const { head, turns } = transcriptOf(entries, { session_id, attribution, review })
  const texts: Record<string, string> = {
    [FILES.readme]: README,
    [FILES.html]: await text(EXPORTS.html.write(head, Readable.from(turns))),
    [FILES.json]: await text(EXPORTS.json.write(head, Readable.from(turns))),
    [FILES.entries]: entries.map((entry) => `${JSON.stringify(entry)}\n`).join(''),
    [FILES.checkpoint]: checkpoint.note,
  }
  const sums = Object.entries(texts).map(([name, text]) => `${sha256(text).toString('hex')}  ${name}\n`)
  const signer = readSigner(settings)
  texts[FILES.manifest] = signer.sign(checkpoint.origin, `${BUNDLE_HEADER}\nrendering ${RENDERING}\n${sums.join('')}`)
  const bundle = zipWithHash(texts)
  const [fault] = (await verifyBundle(bundle, [signer.publicKey])).faults
  if (fault) throw new BrokenLedgerError(`${fault.description} Run "agent-audit verify".`)
  return { bundle, summary }
}

/**
 * Signs a checkpoint, and makes the session afresh as it was at that point. The stored summary has no part in it. New
 * evidence about the user reaches the ledger a moment after it arrives, and the bundle must prove it, so this waits.
 */
async function signSession(
  database: Database,
  id: string,
  notary: Notary,
): Promise<{ checkpoint: Checkpoint; summary: SessionSummary }> {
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

export function zipWithHash(texts: Record<string, string>): Buffer {
  const zip = Buffer.from(
    zipSync(Object.fromEntries(Object.entries(texts).map(([name, text]) => [name, Buffer.from(text)])), { level: 3 }),
  )
  // The last two bytes of a zip file without a comment hold the comment's length.
  zip.writeUInt16LE(ARCHIVE_HASH_BYTES, zip.length - 2)
  return Buffer.concat([zip, Buffer.from(sha256(zip).toString('hex'))])
}

async function readEntries(database: Database, summary: SessionSummary, size: number): Promise<BundleEntry[]> {
  const { session_id: session, adopted_turns: adoptedTurns, case_file, opened_at } = summary
  const rows = await database.query<RecordRow>(
    `SELECT sequence, stamp, metadata, toUnixTimestamp64Milli(received_at) AS received_ms, content_status AS status,
            hex(salt) AS salt_hex, content_layout AS layout,
            content_text AS text, hex(removed_content_commitment) AS commitment
     FROM records WHERE (${IN_SESSION}) AND sequence <= {size:UInt64}
     SETTINGS max_result_bytes = ${MAX_BYTES}`,
    { session, adoptedTurns, size },
  )
  const records = new Map(rows.map((row) => [row.sequence, row]))
  const select = (condition: string, parameters = {}): Promise<{ sequence: number; event: string }[]> =>
    database.query(
      `SELECT sequence, event FROM ledger WHERE ${condition} AND event != '' AND sequence <= {size:UInt64}`,
      { size, ...parameters },
    )
  const events = [
    ...(await select('sequence IN {sequences:Array(UInt64)}', { sequences: [...records.keys()] })),
    ...(await select("subject = {session:String} AND type != 'access' AND sequence >= {opened_at:UInt64}", {
      session,
      opened_at,
    })),
    ...(await select('sequence IN {sequences:Array(UInt64)}', { sequences: await findRevocations(database, rows) })),
  ]
  for (const { bootstrap_id, issued_at } of case_file.signals.tokens) {
    const issued =
      "type = 'bootstrap' AND recorded_at BETWEEN {at:DateTime64(3)} - INTERVAL 1 HOUR AND {at:DateTime64(3)} + INTERVAL 7 DAY"
    events.push(
      ...(await select(`${issued} AND startsWith(event, {start:String})`, {
        at: Date.parse(issued_at) / 1000,
        start: `{"id":"${bootstrap_id}"`,
      })),
    )
  }
  const proofs = await new StoredTree(database, size).proofs(events.map(({ sequence }) => sequence - 1))
  return events
    .sort((a, b) => a.sequence - b.sequence)
    .map(({ sequence, event }) => {
      const proof = proofs.get(sequence - 1)?.map((hash) => hash.toString('base64')) ?? []
      const row = records.get(sequence)
      if (!row) return { sequence, event, record: null, proof }
      const { stamp, metadata, status, salt_hex, layout, text, commitment } = row
      const content = status === 'present' ? { salt: salt_hex, layout, text } : { status, commitment }
      return { sequence, event, record: { stamp, metadata, content }, proof }
    })
}

/** The entries of the revocations that reach any of these records. */
async function findRevocations(database: Database, rows: RecordRow[]): Promise<number[]> {
  const sent = rows.map(({ stamp, received_ms }) => ({ token: (JSON.parse(stamp) as Stamp).token, received_ms }))
  return (await readAdminEvents(database, REVOCATION_ACTIONS))
    .filter((event) => {
      const revocations = revocationsIn([event])
      return sent.some(({ token, received_ms }) => token && isRevoked(token, received_ms, revocations))
    })
    .map(({ sequence }) => sequence)
}
