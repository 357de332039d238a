import type { QueueReason } from '../sessions/queuing.ts'
import type { Policy } from './policy.ts'
import type { SupervisionReport } from './report-schema.ts'

export const REASON_WORDS: Record<QueueReason, string> = {
  finding: 'Has a finding',
  sample: 'Random sample',
  new_turns: 'New turns since it was cleared',
  reopened: 'Reopened',
}

const ACTOR_KINDS: Record<string, string> = { api_key: ' (API key)' }

/** One part of the report, as the console, the HTML file and the terminal all show it. */
export interface ReportSection {
  title: string
  lines: string[]
  /** The first column names the row, and the others hold figures. */
  table?: { head: string[]; rows: string[][] }
}

const figure = (value: number): string => value.toLocaleString('en')

export function policyLine({ findings_from, sample_percent }: Policy): string {
  const sample = `a random ${sample_percent}% of ${findings_from ? 'the rest' : 'all sessions'}`
  const findings = `sessions with a finding of ${findings_from} severity${findings_from === 'critical' ? '' : ' or above'}`
  const parts = [findings_from && findings, sample_percent > 0 && sample].filter(Boolean)
  return parts.length > 0 ? `Queue ${parts.join(', and ')}.` : 'Supervision is switched off.'
}

export function waitWords(seconds: number | null): string {
  if (seconds === null) return '–'
  if (seconds < 90) return `${seconds} s`
  if (seconds < 90 * 60) return `${Math.round(seconds / 60)} min`
  return seconds < 48 * 3600 ? `${(seconds / 3600).toFixed(1)} h` : `${(seconds / 86_400).toFixed(1)} days`
}

function timeIn(timeZone: string): (time: string) => string {
  const day = { year: 'numeric', month: 'short', day: 'numeric' } as const
  const clock = { hour: '2-digit', minute: '2-digit', timeZoneName: 'short', timeZone } as const
  const format = new Intl.DateTimeFormat('en-GB', { ...day, ...clock })
  return (time) => format.format(new Date(time))
}

export function reportSections(report: SupervisionReport, timeZone: string): ReportSection[] {
  const when = timeIn(timeZone)
  const { ledger, policies, turns_without_session, queued, reviews, waiting, verification } = report
  const sum = (name: 'count' | 'reviewed'): number => queued.reduce((total, row) => total + row[name], 0)
  const who = ({ name, kind }: { name: string; kind: string }): string => name + (ACTOR_KINDS[kind] ?? '')
  const reviewRow = (name: string, row: typeof reviews): string[] => [
    name,
    ...[row.cleared, row.escalated, row.from_queue].map(figure),
    ...[row.median_wait_seconds, row.longest_wait_seconds].map(waitWords),
  ]
  const tabled = (title: string, head: string[], rows: string[][], none: string): ReportSection =>
    rows.length > 0 ? { title, lines: [], table: { head, rows } } : { title, lines: [none] }
  const [first] = policies
  return [
    {
      title: 'Period',
      lines: [
        `From ${when(report.from)} until ${when(report.to)}.`,
        `Made on ${when(report.made_at)}${report.made_at < report.to ? ', before the period had ended' : ''}.`,
        ledger.through > ledger.after
          ? `It covers entries ${figure(ledger.after + 1)} to ${figure(ledger.through)} of ledger ${ledger.id}.`
          : 'The ledger has no entries in this period.',
        ...(ledger.partly_expired ? ['Retention has removed part of this period, so the figures are incomplete.'] : []),
      ],
    },
    {
      title: 'Policy',
      lines: [
        ...(first && first.sequence <= ledger.after + 1 ? [] : [`No policy was in force${first ? ' at first' : ''}.`]),
        ...policies.map((policy) => `Since ${when(policy.since)}: ${policyLine(policy)}`),
      ],
    },
    {
      title: 'Sessions and the queue',
      lines: [
        `Sessions received: ${figure(report.sessions)}.`,
        ...(turns_without_session > 0
          ? [`Turns without a session, which are never queued: ${figure(turns_without_session)}.`]
          : []),
        `Waiting at the end: ${figure(waiting.count)}` +
          (waiting.from_earlier > 0 ? `, of which ${figure(waiting.from_earlier)} from before the period` : '') +
          (waiting.oldest_queued_at ? `; the oldest since ${when(waiting.oldest_queued_at)}.` : '.'),
      ],
      table: {
        head: ['Reason', 'Queued', 'Reviewed', 'Not reviewed'],
        rows: [
          ...queued.map(({ reason, ...row }) => ({ name: REASON_WORDS[reason], ...row })),
          { name: 'All reasons', count: sum('count'), reviewed: sum('reviewed') },
        ].map(({ name, count, reviewed }) => [name, ...[count, reviewed, count - reviewed].map(figure)]),
      },
    },
    tabled(
      'Reviews',
      ['Reviewer', 'Cleared', 'Escalated', 'From the queue', 'Median wait', 'Longest wait'],
      [
        ...report.reviewers.map((row) => reviewRow(who(row), row)),
        ...(report.reviewers.length > 1 ? [reviewRow('All reviewers', reviews)] : []),
      ],
      'No session was reviewed.',
    ),
    tabled(
      'Findings',
      ['Rule', 'Raised', 'Resolved', 'Dismissed', 'Open'],
      report.findings.map(({ rule, severity, raised, resolved, dismissed, open }) => [
        `${rule} (${severity})`,
        ...[raised, resolved, dismissed, open].map(figure),
      ]),
      'No finding was raised.',
    ),
    tabled(
      'Decisions on findings',
      ['Reviewer', 'Resolved', 'Dismissed', 'Reopened'],
      report.finding_decisions.map((row) => [who(row), ...[row.resolved, row.dismissed, row.reopened].map(figure)]),
      'No finding was decided.',
    ),
    {
      title: 'Last verification',
      lines: [
        verification
          ? `${verification.ok ? 'Passed' : 'FAILED'} on ${when(verification.at)}. ` +
            `Entries checked: ${figure(verification.checked)}. Faults: ${figure(verification.faults)}.`
          : 'The ledger has not been verified yet.',
      ],
    },
  ]
}
