import type { VNode } from 'preact'
import { deedLine } from '../../../../query/cases/wording.ts'
import type { HistoryItem } from '../../../../query/sessions/reviews.ts'
import { api, may, post } from '../../api.ts'
import { type Paged, useAction } from '../../loading.ts'
import { Ask, fieldsOf, ReasonField } from '../../parts/dialog.tsx'
import { Time } from '../../parts/labels.tsx'
import { MaskedText } from '../../parts/masked.tsx'
import { Fault, Loaded } from '../../parts/states.tsx'
import { when } from '../../words.ts'

function EraseNote({ id, noteId, onDone }: { id: string; noteId: string; onDone(): void }): VNode {
  return (
    <div>
      <Ask
        label="Erase the note"
        title="Erase this note?"
        confirm="Erase for good"
        danger
        quiet
        submit={(field) => post(api`cases/${id}/notes/${noteId}/redactions`, { reason: field('reason') }).then(onDone)}
      >
        <ReasonField />
      </Ask>
    </div>
  )
}

export function CaseHistory({
  id,
  isHeld,
  history,
}: {
  id: string
  isHeld: boolean
  history: Paged<HistoryItem>
}): VNode {
  const { busy, error, run } = useAction()
  function onSubmit(event: SubmitEvent): void {
    event.preventDefault()
    const form = event.currentTarget as HTMLFormElement
    run(async () => {
      await post(api`cases/${id}/notes`, { note: fieldsOf(form)('note') })
      form.reset()
      history.reload()
    })
  }
  return (
    <section class="card stack">
      <h2>Notes and history</h2>
      <Loaded from={history}>
        {(items) => (
          <ol class="history">
            {items.map((item) => (
              <li key={item.event_id}>
                <b>{deedLine(item, when)}</b>
                <span class="muted">
                  {item.by} · <Time at={item.time} />
                </span>
                {item.comment && (
                  <p class={item.comment.text ? 'text' : 'absent'}>
                    <MaskedText text={item.comment.text ?? `The note is ${item.comment.status}.`} />
                  </p>
                )}
                {item.comment && item.comment.status !== 'erased' && may('govern') && !isHeld && (
                  <EraseNote id={id} noteId={String(item.details.comment_id)} onDone={history.reload} />
                )}
              </li>
            ))}
          </ol>
        )}
      </Loaded>
      {may('review') && (
        <form class="stack" onSubmit={onSubmit} aria-busy={busy}>
          <textarea name="note" required rows={3} maxLength={10_000} aria-label="Note" placeholder="Add a note" />
          <Fault message={error} />
          <div class="row">
            <button type="submit">Add the note</button>
          </div>
        </form>
      )}
    </section>
  )
}
