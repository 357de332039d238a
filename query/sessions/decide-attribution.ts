import type { Database } from '../../core/store/database.ts'
import { attribute } from '../identity/attribute.ts'
import { usersIn } from '../identity/case-file.ts'
import { correlate } from '../identity/correlate.ts'
import { Directory, readDirectory } from '../identity/directory.ts'
import { readKeyKinds } from '../identity/identity-log.ts'
import type { Revocation } from '../identity/revocations.ts'
import type { OpenSession } from './open-session.ts'
import type { SessionSummary } from './summary.ts'

/** Looks up new evidence about each session, and sets its attribution. Returns the summaries in which it was set. */
export async function decideAttribution(
  database: Database,
  sessions: OpenSession[],
  revocations: Revocation[],
): Promise<SessionSummary[]> {
  const kinds = sessions.length > 0 ? await readKeyKinds(database) : new Set<never>()
  const open = sessions.filter(
    ({ hasNewEvidence, requestIds }) => hasNewEvidence || (kinds.has('request') && requestIds.length > 0),
  )
  const inquiries = open.map(({ summary, hasNewEvidence, requestIds }) => ({
    sessionId: summary.session_id,
    caseFile: summary.case_file,
    surfaces: summary.surfaces,
    requestIds,
    afresh: hasNewEvidence,
  }))
  await correlate(database, inquiries, kinds)
  const withTokens = sessions.filter(({ summary }) => summary.case_file.signals.tokens.length > 0)

  // If any token is revoked, sessions with tokens are decided again: a new record may be the first since the
  // revocation.
  const decided = new Set([...open, ...(revocations.length > 0 ? withTokens : [])])
  // A token already names its user as Entra does, so the directory is needed only if other evidence names someone too.
  const users = [...decided].flatMap(({ summary: { case_file } }) => {
    const named = usersIn(case_file)
    return named.length > case_file.signals.tokens.length ? named : []
  })
  const background = { directory: kinds.size > 0 ? await readDirectory(database, users) : new Directory(), revocations }
  for (const { summary } of decided) summary.attribution = attribute(summary.case_file, background)
  return [...decided].map(({ summary }) => summary)
}
