import type { VNode } from 'preact'
import type { SessionSupervision } from '../../../../query/api/routes/supervision.ts'
import type { Turn } from '../../../../query/transcripts/schema.ts'

/** The ids of the loaded turns that hold something which the last reviewer had not read. */
export function newTurnIds(turns: Turn[], supervision: SessionSupervision | null): Set<string> {
  const places = new Set(supervision?.new_turns.flatMap(({ turn_id, event_id }) => [turn_id, event_id]))
  if (places.size === 0) return places
  const isNew = ({ id, event_ids, steps }: Turn): boolean =>
    [id, ...event_ids, ...steps.flatMap((step) => step.event_ids)].some((place) => places.has(place))
  return new Set(turns.filter(isNew).map(({ id }) => id))
}

/** Stands just before a new turn. */
export function NewMark(): VNode {
  return (
    <p class="new-mark" tabIndex={-1}>
      New since the last review
    </p>
  )
}

export function jumpToNew(): void {
  const mark = document.querySelector<HTMLElement>('.new-mark')
  mark?.focus({ preventScroll: true })
  // Scroll twice, because off-screen turns get their real height only once they come near the viewport.
  mark?.scrollIntoView()
  setTimeout(() => mark?.scrollIntoView(), 100)
}
