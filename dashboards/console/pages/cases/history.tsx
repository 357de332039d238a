import type { VNode } from 'preact'
import { deedLine } from '../../../../query/cases/wording.ts'
import type { HistoryItem } from '../../../../query/sessions/reviews.ts'
import { api, may, post } from '../../api.ts'
import { type Paged, useAction } from '../../loading.ts'
import { fieldsOf } from '../../parts/dialog.tsx'
import { Time } from '../../parts/labels.tsx'
import { Fault, Loaded } from '../../parts/states.tsx'
import { when } from '../../words.ts'

export function CaseHistory({ id, history }: { id: string; history: Paged<HistoryItem> }): VNode {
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
                    {item.comment.text ?? `The note is ${item.comment.status}.`}
                  </p>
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
