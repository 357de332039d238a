import type { VNode } from 'preact'
import type { HistoryItem, ReviewStatus } from '../../../../query/sessions/reviews.ts'
import { api, may, post } from '../../api.ts'
import { type Paged, useAction } from '../../loading.ts'
import { fieldsOf } from '../../parts/dialog.tsx'
import { Badge, ReviewBadge, Time } from '../../parts/labels.tsx'
import { MaskedText } from '../../parts/masked.tsx'
import { Fault, Loaded } from '../../parts/states.tsx'
import { sentence } from '../../words.ts'

const DEEDS: Record<string, (details: HistoryItem['details']) => string> = {
  review_session: ({ status }) => (status === 'unreviewed' ? 'Reopened' : sentence(String(status))),
  comment_on_session: () => 'Commented',
  place_hold: () => 'Hold placed',
  release_hold: () => 'Hold released',
  erase_content: ({ records }) => `Content of ${records} records erased`,
  resolve_finding: ({ rule }) => `Finding resolved: ${rule}`,
  dismiss_finding: ({ rule }) => `Finding dismissed: ${rule}`,
  reopen_finding: ({ rule }) => `Finding reopened: ${rule}`,
  assign_session: ({ user_email, user_id }) => `Assigned to ${user_email ?? user_id}`,
}

export interface ReviewProps {
  sessionId: string
  history: Paged<HistoryItem>
}

export function Review({ sessionId, history }: ReviewProps): VNode {
  const { busy, error, run } = useAction()
  const status = (history.data?.findLast(({ action }) => action === 'review_session')?.details.status ??
    'unreviewed') as ReviewStatus

  function onSubmit(event: SubmitEvent): void {
    event.preventDefault()
    const form = event.currentTarget as HTMLFormElement
    const field = fieldsOf(form, event.submitter)
    const [chosen, comment] = [field('status'), field('comment').trim() || undefined]
    run(async () => {
      if (!chosen && !comment) throw new Error('Write a comment first.')
      await (chosen
        ? post(api`sessions/${sessionId}/reviews`, { status: chosen, comment })
        : post(api`sessions/${sessionId}/comments`, { comment }))
      form.reset()
      history.reload()
    })
  }
  const choice = (value: ReviewStatus, label: string): VNode =>
    status === value ? (
      <button type="submit" name="status" value="unreviewed">
        Reopen
      </button>
    ) : (
      <button type="submit" name="status" value={value}>
        {label}
      </button>
    )

  return (
    <section class="card stack">
      <div class="row">
        <h2 class="grow">Review</h2>
        {status === 'unreviewed' ? <Badge>Unreviewed</Badge> : <ReviewBadge status={status} />}
      </div>
      <Loaded from={history}>
        {(entries) =>
          entries.length > 0 && (
            <ol class="history">
              {entries.map(({ event_id, time, action, by, details, comment }) => (
                <li key={event_id}>
                  <b>{DEEDS[action]?.(details) ?? sentence(action)}</b>
                  <span class="muted">
                    {by ?? 'Retention'} · <Time at={time} />
                  </span>
                  {typeof details.reason === 'string' && <p class="text">{details.reason}</p>}
                  {comment && (
                    <p class={comment.text ? 'text' : 'absent'}>
                      <MaskedText text={comment.text ?? `The comment is ${comment.status}.`} />
                    </p>
                  )}
                </li>
              ))}
            </ol>
          )
        }
      </Loaded>
      {may('review') && (
        <form class="stack" onSubmit={onSubmit} aria-busy={busy}>
          <textarea name="comment" rows={3} maxLength={10_000} aria-label="Comment" placeholder="Add a comment" />
          <Fault message={error} />
          <div class="row">
            {choice('cleared', 'Mark cleared')}
            {choice('escalated', 'Escalate')}
            <button type="submit">Comment</button>
          </div>
        </form>
      )}
    </section>
  )
}
