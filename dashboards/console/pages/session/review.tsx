import type { VNode } from 'preact'
import { useRef } from 'preact/hooks'
import type { SessionSupervision } from '../../../../query/api/routes/supervision.ts'
import type { QueueReason } from '../../../../query/sessions/queuing.ts'
import type { HistoryItem, ReviewStatus } from '../../../../query/sessions/reviews.ts'
import { REASON_WORDS } from '../../../../query/supervision/report-wording.ts'
import { api, may, post } from '../../api.ts'
import { type Paged, useAction } from '../../loading.ts'
import { navigate } from '../../location.ts'
import { fieldsOf } from '../../parts/dialog.tsx'
import { Badge, ReviewBadge, Time } from '../../parts/labels.tsx'
import { MaskedText } from '../../parts/masked.tsx'
import { Fault, Loaded } from '../../parts/states.tsx'
import { useShortcuts } from '../../shortcuts.ts'
import { plural, sentence } from '../../words.ts'
import { openNearest } from '../supervision/moving.ts'
import { jumpToNew } from './new-turns.tsx'

const DEEDS: Record<string, (details: HistoryItem['details']) => string> = {
  review_session: ({ status }) => (status === 'unreviewed' ? 'Reopened' : sentence(String(status))),
  queue_session: ({ reason }) => `Queued: ${REASON_WORDS[reason as QueueReason].toLowerCase()}`,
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
  supervision: SessionSupervision | null
  newTurns: number
  /** Whether every turn is on the page. */
  isLoaded: boolean
  /** The reviewer is working through the queue: the keys work, and a decision opens the next session. */
  isInRound: boolean
  onChange(): void
}

export function Review(props: ReviewProps): VNode {
  const { sessionId, history, supervision, newTurns, isLoaded, isInRound, onChange } = props
  const form = useRef<HTMLFormElement>(null)
  const { busy, error, run } = useAction()
  const status = (history.data?.findLast(({ action }) => action === 'review_session')?.details.status ??
    'unreviewed') as ReviewStatus
  const isWaiting = supervision?.waiting ?? false
  const place = supervision?.queuing?.place ?? 0

  async function moveOn(): Promise<void> {
    if (!(await openNearest({ after: place }))) navigate('/supervision')
  }
  const next = (): Promise<void> => run(moveOn)
  const previous = (): Promise<void> =>
    run(async () => {
      if (!(await openNearest({ before: place }))) throw new Error('No session has waited longer than this one.')
    })

  function submit(chosen: string): void {
    const comment = (form.current && fieldsOf(form.current)('comment').trim()) || undefined
    run(async () => {
      if (!chosen && !comment) throw new Error('Write a comment first.')
      const isDecision = chosen === 'cleared' || chosen === 'escalated'
      if (isDecision && !isLoaded) throw new Error('Wait until every turn has loaded.')
      if (isDecision && !supervision) throw new Error('Part of this page could not be loaded; reload it first.')
      await (chosen
        ? post(api`sessions/${sessionId}/reviews`, { status: chosen, comment, through: supervision?.through })
        : post(api`sessions/${sessionId}/comments`, { comment }))
      form.current?.reset()
      if (isDecision && isInRound) await moveOn()
      else if (chosen) onChange()
      else history.reload()
    })
  }
  function onSubmit(event: SubmitEvent): void {
    event.preventDefault()
    submit((event.submitter as HTMLButtonElement | null)?.value ?? '')
  }

  const isOffered = (value: ReviewStatus): boolean => isWaiting || newTurns > 0 || status !== value
  const decide = (value: ReviewStatus): (() => void) | undefined =>
    may('review') && isOffered(value) ? () => submit(value) : undefined
  const write = (): void => form.current?.querySelector('textarea')?.focus()
  useShortcuts(
    isInRound ? { j: next, k: previous, c: decide('cleared'), e: decide('escalated'), n: jumpToNew, m: write } : {},
  )

  const hint = (key: string): VNode | false => isInRound && <kbd aria-hidden>{key}</kbd>
  const choice = (value: ReviewStatus, label: string, key: string): VNode =>
    isOffered(value) ? (
      <button type="submit" value={value} aria-keyshortcuts={isInRound ? key : undefined}>
        {label} {hint(key)}
      </button>
    ) : (
      <button type="submit" value="unreviewed">
        Reopen
      </button>
    )

  return (
    <section class="card stack">
      <div class="row">
        <h2 class="grow">Review</h2>
        {isWaiting ? (
          <Badge tone="info">Waiting</Badge>
        ) : status === 'unreviewed' ? (
          <Badge>Unreviewed</Badge>
        ) : (
          <ReviewBadge status={status} />
        )}
      </div>
      {isInRound && (
        <nav class="row" aria-label="Queue">
          <button type="button" aria-keyshortcuts="k" onClick={previous}>
            Previous {hint('K')}
          </button>
          <button type="button" aria-keyshortcuts="j" onClick={next}>
            Next {hint('J')}
          </button>
          <a href="/supervision">The queue</a>
        </nav>
      )}
      {newTurns > 0 && (
        <button type="button" onClick={jumpToNew}>
          {plural(newTurns, 'new turn')}: go to the first {hint('N')}
        </button>
      )}
      {supervision?.own && may('review') && (
        <p class="notice">This session is or may be your own, so another reviewer must clear it.</p>
      )}
      <Loaded from={history}>
        {(entries) =>
          entries.length > 0 && (
            <ol class="history">
              {entries.map(({ event_id, time, action, by, details, comment }) => (
                <li key={event_id}>
                  <b>{DEEDS[action]?.(details) ?? sentence(action)}</b>
                  <span class="muted">
                    {by ?? (action === 'queue_session' ? 'Supervision' : 'Retention')} · <Time at={time} />
                  </span>
                  {typeof details.reason === 'string' && action !== 'queue_session' && (
                    <p class="text">{details.reason}</p>
                  )}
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
        <form ref={form} class="stack" onSubmit={onSubmit} aria-busy={busy}>
          <textarea
            name="comment"
            rows={3}
            maxLength={10_000}
            aria-label="Comment"
            placeholder={isInRound ? 'Add a comment (M, then Esc)' : 'Add a comment'}
            onKeyDown={(event) => event.key === 'Escape' && event.currentTarget.blur()}
          />
          <div class="row">
            {!supervision?.own && choice('cleared', 'Mark cleared', 'C')}
            {(!supervision?.own || isOffered('escalated')) && choice('escalated', 'Escalate', 'E')}
            <button type="submit">Comment</button>
          </div>
        </form>
      )}
      <Fault message={error} />
    </section>
  )
}
