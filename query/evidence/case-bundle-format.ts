import { z } from 'zod'
import { rfc3339 } from '../../core/clock.ts'
import { levelSchema, verdictSchema } from '../../core/model/attribution.ts'
import { caseHeadSchema } from '../cases/schema.ts'
import type { SessionSummary } from '../sessions/summary.ts'
import type { TranscriptHead } from '../transcripts/schema.ts'
import { FILES } from './bundle-format.ts'

// What a case's bundle holds. Bundles outlive releases, so any change here needs a new format number and a reader for
// the old.

export const CASE_BUNDLE_HEADER = 'agent-audit case bundle 1'

export const CASE_FILES = { index: 'index.html', json: 'case.json', events: 'case-events.jsonl' }
export const SESSIONS_FOLDER = 'sessions/'

const factsSchema = z.object({
  session_id: z.string(),
  source: z.string(),
  started_at: z.string(),
  ended_at: z.string(),
  attribution: verdictSchema,
  review: z.string(),
  turn_count: z.number(),
})

const mentionSchema = z.object({
  session_id: z.string(),
  source: z.string(),
  started_at: z.string(),
  level: levelSchema,
})

export const caseIndexSchema = z.object({
  case: caseHeadSchema,
  made_at: z.string(),
  made_by: z.string(),
  /** A turn that has no session is listed as one, under its own id. */
  sessions: z.array(factsSchema.extend({ folder: z.string(), membership: z.enum(['added', 'person']) })),
  /** Their transcripts are left out, because they may be somebody else's. */
  candidates: z.array(mentionSchema),
  /** Turns without a session whose transcripts are left out, because the ledger does not prove whose they are. */
  unproven: z.array(mentionSchema).default([]),
  /** Sessions that were added to the case, and whose records have all expired since. */
  expired: z.array(z.string()),
  /** Null if the notes were left out. */
  notes: z.array(z.object({ id: z.string(), salt: z.string(), text: z.string() })).nullable(),
})
export type CaseIndex = z.infer<typeof caseIndexSchema>

/** What the index repeats of a session's transcript. */
export function indexedFacts(head: TranscriptHead): z.infer<typeof factsSchema> {
  return factsSchema.parse(head)
}

/** What the index says of a session whose transcript is left out. */
export function mentionOf({ session_id, source, started, attribution }: SessionSummary): z.infer<typeof mentionSchema> {
  return { session_id, source, started_at: rfc3339(started), level: attribution.level }
}

/** A sender chooses a session's id, so the number keeps two folders apart, even where file names ignore case. */
export function folderOf(number: number, sessionId: string): string {
  return `${SESSIONS_FOLDER}${String(number).padStart(5, '0')}-${sessionId.replace(/[^\w-]/g, '_').slice(0, 40)}/`
}

export const CASE_README = `This is the evidence for one case: sessions of an AI agent. Unpack it, and open ${CASE_FILES.index}.

${CASE_FILES.index}          The case and its sessions, with a link to each transcript.
${CASE_FILES.json}           The same, for programs.
${CASE_FILES.events}   The events that made the case, each with its inclusion proof.
${SESSIONS_FOLDER}           For each session its transcript, and its records with their inclusion proofs.
${FILES.checkpoint}      The signed state of the ledger that the proofs lead to.
${FILES.manifest}        The signed SHA-256 of each of these files.

To check it, with no network or database, keep the zip file as it came:

  agent-audit verify <the zip file> --key <the public key>

Get the public key from the operator by another way than this file came.
`
