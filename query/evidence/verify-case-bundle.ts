import { isDeepStrictEqual } from 'node:util'
import type { AuditEvent } from '../../core/model/event.ts'
import { Pieces } from '../../core/text/pieces.ts'
import { casesIn, isInPeriod } from '../cases/case.ts'
import { notesOwner } from '../cases/history.ts'
import { caseHead } from '../cases/schema.ts'
import { commentId } from '../sessions/comments.ts'
import type { ArchiveFiles } from './archive.ts'
import { bytesIn, checkCheckpoint, checkSession, isProven, textIn } from './bundle-checks.ts'
import { type BundleEntry, bundleEntrySchema, FILES, PARTS_FILE } from './bundle-format.ts'
import { CASE_FILES, type CaseIndex, caseIndexSchema, indexedFacts, SESSIONS_FOLDER } from './case-bundle-format.ts'
import { htmlText } from './case-index.ts'
import { Inspection } from './report.ts'
import type { Checkpoint } from './signed-note.ts'

const SESSION_FILES = [FILES.html, FILES.json, FILES.entries, FILES.checkpoint, PARTS_FILE]

interface Context {
  checkpoint: Checkpoint | undefined
  rendering: number
  publicKeys: Buffer[]
  onProgress?: (share: number) => void
}

/** Checks the case against its events, the index against the sessions, and each session as its own bundle would be. */
export async function checkCase(files: ArchiveFiles, context: Context, inspection: Inspection): Promise<void> {
  const index = caseIndexSchema.parse(JSON.parse(await textIn(files, CASE_FILES.json)))
  const lines = await new Pieces(bytesIn(files, CASE_FILES.events), '\n').take()
  const events = lines.map((line) => bundleEntrySchema.parse(JSON.parse(line)))
  checkCaseEvents(index, events, context.checkpoint, inspection)
  checkPage(await textIn(files, CASE_FILES.index), index, inspection)

  const folders = new Set(index.sessions.map(({ folder }) => folder))
  for (const name of files.keys()) {
    if (name.startsWith(SESSIONS_FOLDER) && !folders.has(name.slice(0, name.lastIndexOf('/') + 1)))
      inspection.fault('inserted', `${name} belongs to no session of the index.`)
  }
  for (const [done, session] of index.sessions.entries()) {
    context.onProgress?.(done / index.sessions.length)
    const { checked, faults, warnings } = (await checkListed(files, session, context)).report
    inspection.report.checked += checked
    for (const { kind, description, sequence } of faults)
      inspection.fault(kind, description, sequence, session.session_id)
    for (const warning of warnings) inspection.warn(warning)
  }
}

async function checkListed(
  all: ArchiveFiles,
  { folder, membership: _membership, ...listed }: CaseIndex['sessions'][number],
  context: Context,
): Promise<Inspection> {
  const inspection = new Inspection()
  const files: ArchiveFiles = new Map()
  for (const name of SESSION_FILES) {
    const read = all.get(folder + name)
    if (read) files.set(name, read)
  }
  try {
    const hasOwn = files.has(FILES.checkpoint)
    const checkpoint = hasOwn ? await checkCheckpoint(files, context.publicKeys, inspection) : context.checkpoint
    if (checkpoint?.origin !== context.checkpoint?.origin)
      inspection.fault('inserted', 'The session is from another ledger.')
    const head = await checkSession(files, checkpoint, context.rendering, inspection)
    if (!isDeepStrictEqual(indexedFacts(head), listed))
      inspection.fault('altered', `${CASE_FILES.json} does not say of the session what its transcript says.`)
  } catch {
    inspection.fault(files.size > 0 ? 'altered' : 'removed', `The session in ${folder} cannot be read.`)
  }
  return inspection
}

/** The case, its notes, and which sessions were added or removed must be what the proven events give. */
export function checkCaseEvents(
  index: CaseIndex,
  entries: BundleEntry[],
  checkpoint: Checkpoint | undefined,
  inspection: Inspection,
): void {
  for (const [at, entry] of entries.entries()) {
    if (!isProven(entry, checkpoint) || entry.sequence <= (entries[at - 1]?.sequence ?? 0))
      inspection.fault('altered', `Entry ${entry.sequence} is not what the ledger holds.`, entry.sequence)
  }
  inspection.report.checked += entries.length
  const events = entries.map(({ event }): AuditEvent => JSON.parse(event)).filter((event) => event.type === 'admin')
  const [found] = casesIn(events)
  if (!found || !isDeepStrictEqual(caseHead(found), index.case)) {
    inspection.fault('altered', `The case in ${CASE_FILES.json} is not the one that its events give.`)
    return
  }
  const noted = new Set(found.events.map(({ details }) => details.comment_id))
  for (const { id, salt, text } of index.notes ?? []) {
    if (!noted.has(id) || commentId(salt, notesOwner(found.id), text) !== id)
      inspection.fault('altered', 'A note is not the one that its event commits to.')
  }
  const seen = new Set<string>()
  for (const { session_id: id, membership, started_at, ended_at } of index.sessions) {
    const fits = isInPeriod(found.scope, { started: Date.parse(started_at), ended: Date.parse(ended_at) })
    const belongs =
      membership === 'added' ? found.added.has(id) : fits && found.scope.users.length > 0 && !found.removed.has(id)
    if (!belongs || seen.has(id)) inspection.fault('inserted', 'A session is not part of the case.', null, id)
    seen.add(id)
  }
  const expired = new Set(index.expired)
  for (const id of [...found.added].filter((added) => !seen.has(added) && !expired.has(added)))
    inspection.fault('removed', 'A session that was added to the case is missing.', null, id)
}

/** Every release names the case, and links each session's id to its transcript and nothing else, however it words the rest. */
function checkPage(html: string, index: CaseIndex, inspection: Inspection): void {
  const links = [...html.matchAll(/<a\b[^>]*>[^<]*/g)].map(([link]) => link)
  const expected = index.sessions.map(
    ({ folder, session_id }) => `<a href="${folder}${FILES.html}">${htmlText(session_id)}`,
  )
  if (!isDeepStrictEqual(links, expected) || !html.includes(htmlText(index.case.name)))
    inspection.fault('altered', `${CASE_FILES.index} does not list the sessions of the case.`)
}
