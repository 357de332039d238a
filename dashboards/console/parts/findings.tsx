import type { VNode } from 'preact'
import type { Finding } from '../../../query/findings/repository.ts'
import { api, may, post } from '../api.ts'
import { findingLink } from '../location.ts'
import { sentence } from '../words.ts'
import { Ask } from './dialog.tsx'
import { Badge } from './labels.tsx'

const TONES = { low: 'plain', medium: 'warn', high: 'bad', critical: 'bad' } as const

export function SeverityBadge({ finding }: { finding: Finding }): VNode {
  return <Badge tone={TONES[finding.severity]}>{sentence(finding.severity)}</Badge>
}

/** A finding's title, linked to the step that raised it. */
export function FindingTitle({ finding: { id, title, session_id, turn_id, event_id } }: { finding: Finding }): VNode {
  const session = session_id ?? turn_id
  return session ? (
    <a href={findingLink(session, id, event_id)}>
      <b>{title}</b>
    </a>
  ) : (
    <b>{title}</b>
  )
}

export function Decide({ finding, onDone }: { finding: Finding; onDone(): void }): VNode | null {
  if (!may('review')) return null
  const choices = finding.status === 'open' ? { resolved: 'Resolve', dismissed: 'Dismiss' } : { open: 'Reopen' }
  return (
    <div class="row nowrap">
      {Object.entries(choices).map(([status, label]) => (
        <Ask
          key={status}
          label={label}
          title={`${label} this finding`}
          confirm={label}
          submit={(field) => post(api`findings/${finding.id}/decisions`, { status, note: field('note') }).then(onDone)}
        >
          <p class="muted">
            {finding.title}. {finding.description}
          </p>
          <label>
            Note
            <textarea name="note" required rows={3} maxLength={10_000} />
          </label>
        </Ask>
      ))}
    </div>
  )
}
