import { type Attribution, NOBODY, type Verdict } from '../../core/model/attribution.ts'
import type { OwnEventDraft, RecordEvent } from '../../core/model/event.ts'
import type { Setup } from '../../core/model/facts.ts'
import { standingOf } from '../../core/model/stamp.ts'
import { type CaseFile, emptyCaseFile } from '../identity/case-file.ts'
import type { FiledRecord } from '../records/stored-records.ts'
import type { ReviewState } from './queuing.ts'
import type { ReviewStatus } from './reviews.ts'
import { noTotals, type StepTotals } from './totals.ts'

/**
 * Raise this when the same records would give another summary, as after a correction to an adapter or a new field. The
 * next start then rebuilds the stored summaries in the background.
 */
export const SUMMARY_FORMAT = 2

/** What the list shows of a session. It is a cache: `deriveSessions` makes it from the records and the ledger. */
export interface SessionSummary extends ReviewState, StepTotals {
  format: number
  session_id: string
  source: string
  started: number
  ended: number
  first_received: number
  last_received: number
  first_sequence: number
  last_sequence: number
  /** Events before this entry are about an earlier session with the same id, all of whose records have expired. */
  opened_at: number
  counts: StepTotals['counts'] & Record<'records' | 'conflicts' | 'unproven' | 'routine', number>
  /** The totals of the records of the highest standing alone. Absent until the session also has a weaker record. */
  trusted?: StepTotals
  surfaces: string[]
  /** Two records can describe one step only if the session has log records. */
  has_logs: boolean
  /** Whether an erasure may cover records that are still to come. */
  has_erasures: boolean
  /** The ids of the first two users whose own tokens sent records. */
  proven_users: string[]
  /** Only a managed agent's session has this. */
  setup?: Setup
  /** Turns with records that were filed under no session, because they came before any that named this one. */
  adopted_turns: string[]
  first_prompt: { start: number; sequence: number } | null
  review: ReviewStatus
  /** What the detection rules remember about the session. */
  watch: {
    raised: string[]
    first_read?: string
    third_party?: FindingLocation & { time: string }
    /** When a managed agent first read from the web or an MCP server, and the last memory that it wrote. */
    first_outside_read?: string
    memory_write?: FindingLocation & { time: string }
  }
  /** The start time and user keys under which the session was last added to `session_index`. */
  indexed?: string
  case_file: CaseFile
  attribution: Attribution
  /** The verdict that the feed last gave for the session. Null before its first event. */
  announced: Verdict | null
}

/** Where in a session a finding points. */
export type FindingLocation = Pick<RecordEvent, 'id' | 'turn_id' | 'step_id'>

export function newSummary(sessionId: string, { description, receivedAt, sequence }: FiledRecord): SessionSummary {
  const totals = noTotals()
  return {
    format: SUMMARY_FORMAT,
    session_id: sessionId,
    source: description.source,
    started: description.start,
    ended: description.end,
    first_received: receivedAt,
    last_received: receivedAt,
    first_sequence: sequence,
    last_sequence: sequence,
    opened_at: sequence,
    ...totals,
    counts: { records: 0, ...totals.counts, conflicts: 0, unproven: 0, routine: 0 },
    surfaces: [],
    has_logs: false,
    has_erasures: false,
    proven_users: [],
    adopted_turns: [],
    first_prompt: null,
    review: 'unreviewed',
    watch: { raised: [] },
    case_file: emptyCaseFile(),
    announced: null,
    attribution: { ...NOBODY, candidates: [], evidence: [] },
  }
}

/** No user's id can be this, since Entra's are GUIDs. */
export const CONNECTOR_OWNER = 'connector'

/** Whose records decide what the session shows: its connector's, or else its first verified user's. */
export function ownerOf({ case_file, proven_users }: SessionSummary): string | undefined {
  // A summary from an earlier release, which a rebuild has yet to reach, lacks `proven_users`.
  return case_file.signals.connector ? CONNECTOR_OWNER : proven_users?.[0]
}

/** The totals that are shown for the session. They leave out steps that were sent with a weaker credential than its own. */
export function shownTotals(summary: SessionSummary): StepTotals {
  return summary.trusted ?? summary
}

/** The highest standing among the session's records. */
export function standingIn(summary: SessionSummary): number {
  const owner = ownerOf(summary)
  return standingOf({ token: owner === undefined ? 'shared' : owner === CONNECTOR_OWNER ? 'connector' : 'user' })
}

/** Whether the event can alter its session's summary. Reading a session is an event about it too, but alters nothing. */
export function changesSession({ type, session_id }: OwnEventDraft): boolean {
  return Boolean(session_id) && type !== 'access' && type !== 'attribution_changed'
}

/** Whether the session holds only housekeeping, as does the one that a resumed coding agent starts and drops. */
export function isRoutine({ counts }: SessionSummary): boolean {
  return counts.routine === counts.records
}
