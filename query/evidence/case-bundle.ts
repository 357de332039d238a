import { rfc3339 } from '../../core/clock.ts'
import type { Settings } from '../../core/settings/environment.ts'
import type { Database } from '../../core/store/database.ts'
import type { Case } from '../cases/case.ts'
import { historyOf, readNotes } from '../cases/history.ts'
import { Members } from '../cases/members.ts'
import { requireCase } from '../cases/repository.ts'
import { caseHead } from '../cases/schema.ts'
import { deriveSessions, isAnnounced } from '../sessions/derive.ts'
import { readLoneTurns } from '../sessions/lone-turns.ts'
import type { SessionSummary } from '../sessions/summary.ts'
import { type ArchiveFiles, streamArchive, type Text } from './archive.ts'
import { type Signed, signSession } from './bundle.ts'
import { checkSession } from './bundle-checks.ts'
import { readProvenEvents } from './bundle-entries.ts'
import { FILES, RENDERING } from './bundle-format.ts'
import {
  CASE_BUNDLE_HEADER,
  CASE_FILES,
  CASE_README,
  type CaseIndex,
  folderOf,
  indexedFacts,
  mentionOf,
} from './case-bundle-format.ts'
import { caseIndexHtml } from './case-index.ts'
import { listCaseSessions, withEntries } from './case-sessions.ts'
import { findProvable, listCaseTurns } from './case-turns.ts'
import type { Notary } from './notary.ts'
import { Inspection } from './report.ts'
import { Scratch } from './scratch.ts'
import { type EntryParts, sessionTexts } from './session-texts.ts'
import type { Checkpoint } from './signed-note.ts'
import { readSigner } from './signing-key.ts'
import { BrokenLedgerError } from './stored-tree.ts'
import { checkCaseEvents } from './verify-case-bundle.ts'

const DERIVED_AT_ONCE = 100

export interface CaseBundleRequest {
  database: Database
  settings: Settings
  notary: Notary
  caseId: string
  withNotes: boolean
  madeBy: string
  madeAt: number
  /** Awaited before any of these sessions' content is sent. */
  recordReading(summaries: SessionSummary[]): Promise<unknown>
}

type Plan = CaseBundleRequest & {
  found: Case
  members: Members
  checkpoint: Checkpoint
  ids: string[]
  turnIds: string[]
}
type Add = (name: string, text: Text) => Promise<void>

/**
 * A case as it is at one checkpoint, as a zip file that is made while it is read. Each session is verified before it is
 * sent, and the signature comes last, so the service never signs evidence that was tampered with.
 */
export async function openCaseBundle(
  request: CaseBundleRequest,
): Promise<{ sessions: number; bytes: AsyncGenerator<Buffer> }> {
  const { database, settings, notary, caseId } = request
  const checkpoint = await notary.sign()
  const found = await requireCase(database, caseId, checkpoint.size)
  const members = await Members.read(database, found)
  const listed = await listCaseSessions(database, members)
  const ids = [...new Set([...listed.map(({ session_id }) => session_id), ...found.added])]
  const turns = await listCaseTurns(database, members)
  const turnIds = turns.map(({ id }) => id)
  const bytes = streamArchive(async (addFile) => {
    let manifest = `${CASE_BUNDLE_HEADER}\nrendering ${RENDERING}\n`
    await writeCase({ ...request, found, members, checkpoint, ids, turnIds }, async (name, text) => {
      manifest += `${await addFile(name, text)}  ${name}\n`
    })
    await addFile(FILES.manifest, [readSigner(settings).sign(checkpoint.origin, manifest)])
  })
  const sessions = listed.filter(({ is_member }) => is_member).length + turns.filter(({ isMember }) => isMember).length
  return { sessions, bytes }
}

async function writeCase(plan: Plan, add: Add): Promise<void> {
  const { database, found, checkpoint, withNotes } = plan
  const notes = await readNotes(database, found)
  const index: CaseIndex = {
    case: caseHead(found),
    made_at: rfc3339(plan.madeAt),
    made_by: plan.madeBy,
    sessions: [],
    candidates: [],
    unproven: [],
    expired: [],
    notes: withNotes ? notes : null,
  }
  const scratch = await Scratch.open(plan.settings.dataDir)
  try {
    for await (const [signed, entries] of readAll(plan, index)) {
      const { session_id } = signed.summary
      const folder = folderOf(index.sessions.length + 1, session_id)
      const [files, facts] = await makeChecked(signed, entries, scratch)
      for (const [name, read] of files) await add(folder + name, read())
      if (signed.checkpoint !== checkpoint) await add(folder + FILES.checkpoint, [signed.checkpoint.note])
      index.sessions.push({ ...facts, folder, membership: found.added.has(session_id) ? 'added' : 'person' })
    }
  } finally {
    await scratch.close()
  }
  const sequences = found.events.map(({ sequence }) => sequence)
  const events = await readProvenEvents(database, sequences, checkpoint.size)
  const inspection = new Inspection()
  checkCaseEvents(index, events, checkpoint, inspection)
  refuseFaults(inspection, 'The case')
  await add(CASE_FILES.index, caseIndexHtml(index, historyOf(found.events, notes, withNotes)))
  await add(CASE_FILES.json, [`${JSON.stringify(index)}\n`])
  await add(
    CASE_FILES.events,
    events.map((entry) => `${JSON.stringify(entry)}\n`),
  )
  await add(FILES.checkpoint, [checkpoint.note])
  await add(FILES.readme, [CASE_README])
}

async function* readAll(plan: Plan, index: CaseIndex): AsyncGenerator<[Signed, EntryParts]> {
  const { ids, turnIds } = plan
  for (let at = 0; at < ids.length; at += DERIVED_AT_ONCE)
    yield* readSessions(plan, ids.slice(at, at + DERIVED_AT_ONCE), index)
  for (let at = 0; at < turnIds.length; at += DERIVED_AT_ONCE)
    yield* readTurns(plan, turnIds.slice(at, at + DERIVED_AT_ONCE), index)
}

/** Makes these sessions afresh, and yields those that are in the case. It notes in the index why others are not. */
async function* readSessions(plan: Plan, ids: string[], index: CaseIndex): AsyncGenerator<[Signed, EntryParts]> {
  const { database, checkpoint, members, found } = plan
  const derived = await deriveSessions(database, ids, checkpoint.size)
  const included: SessionSummary[] = []
  for (const id of ids) {
    const summary = derived.get(id)?.summary
    const membership = summary && members.membershipOf(summary)
    if (!summary && found.added.has(id)) index.expired.push(id)
    if (!summary || !membership) continue
    if (membership !== 'candidate') included.push(summary)
    else index.candidates.push(mentionOf(summary))
  }
  await plan.recordReading(included)
  for await (const [summary, entries] of withEntries(database, included, checkpoint.size)) {
    if (isAnnounced(summary)) yield [{ summary, checkpoint }, entries]
    else {
      // Evidence about its user has come since the checkpoint, so only a later one can prove whose it is.
      const signed = await signSession(database, summary.session_id, plan.notary)
      for await (const [, later] of withEntries(database, [signed.summary], signed.checkpoint.size))
        yield [signed, later]
    }
  }
}

/** The same for turns that have no session. */
async function* readTurns(plan: Plan, ids: string[], index: CaseIndex): AsyncGenerator<[Signed, EntryParts]> {
  const { database, checkpoint, members } = plan
  const turns = await readLoneTurns(database, ids)
  const theirs = turns.filter((turn) => members.membershipOf(turn) === 'person')
  const provable = await findProvable(database, theirs, checkpoint.size)
  index.candidates.push(...turns.filter((turn) => members.membershipOf(turn) === 'candidate').map(mentionOf))
  index.unproven.push(...theirs.filter((turn) => !provable.includes(turn)).map(mentionOf))
  await plan.recordReading(provable)
  // A turn's records are filed as those of a session that has adopted it.
  const filed = provable.map((turn) => ({ ...turn, adopted_turns: [turn.session_id] }))
  for await (const [summary, entries] of withEntries(database, filed, checkpoint.size))
    yield [{ summary, checkpoint }, entries]
}

async function makeChecked(
  { summary, checkpoint }: Signed,
  entries: EntryParts,
  scratch: Scratch,
): Promise<[ArchiveFiles, ReturnType<typeof indexedFacts>]> {
  await scratch.clear()
  const files: ArchiveFiles = new Map()
  for (const [name, text] of Object.entries(await sessionTexts(summary, entries, scratch)))
    files.set(name, await scratch.keep(text))
  const inspection = new Inspection()
  const head = await checkSession(files, checkpoint, RENDERING, inspection)
  refuseFaults(inspection, `The session ${summary.session_id}`)
  return [files, indexedFacts(head)]
}

function refuseFaults({ report }: Inspection, subject: string): void {
  const [fault] = report.faults
  if (fault) throw new BrokenLedgerError(`${subject} cannot be proven. ${fault.description} Run "agent-audit verify".`)
}
