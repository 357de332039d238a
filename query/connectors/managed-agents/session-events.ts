import { hash } from 'node:crypto'
import { unlessGone } from '../connector.ts'
import { EventList, type SessionContext } from './event-list.ts'
import { newListMark, OVERLAP_MS, sinceFloor } from './list-mark.ts'
import { forgetOldest } from './position.ts'
import type { Round } from './round.ts'
import type { Upstream } from './upstream.ts'

const EVENTS_PER_PAGE = 1000
/** This many events of child threads may wait in memory for the primary list to be read. */
const WAITING_EVENTS = 2000

export function isBusy({ status }: Upstream): boolean {
  return status !== 'idle' && status !== 'terminated'
}

/** Changes when a session or a thread may have new events. `stats` follows the clock, so it is left out. */
export function signatureOf({ status, updated_at, archived_at, usage }: Upstream): string {
  return hash('sha256', JSON.stringify([status, updated_at, archived_at, usage]), 'base64url').slice(0, 12)
}

/**
 * Files the new events of a session's lists, and returns whether any was left for later. A child's events are fetched
 * before the primary list and filed after it, so that every prompt that came before them is known.
 */
export async function readSessionEvents(
  round: Round,
  context: SessionContext,
  readsEveryChild: boolean,
  floor: number,
): Promise<boolean> {
  const { api, outbox, signal } = round
  const { session, position, threads, now } = context
  const session_id = String(session.id)
  const waiting: [EventList, Upstream[]][] = []
  const children: [id: string, thread: Upstream, list: EventList][] = []
  let hasHeldBack = false

  async function keep(records: Parameters<typeof outbox.file>[0]): Promise<void> {
    await outbox.file(records)
    outbox.mark('position', session_id, position)
    await outbox.saveIfDue(signal)
  }

  async function catchUp(): Promise<void> {
    const list = new EventList(context, position.primary, null)
    // A filter on time would hide the events that are still queued.
    const query = { limit: EVENTS_PER_PAGE, ...(!context.isFinal && sinceFloor(position.primary)) }
    const pages = api.pages(
      "a session's events",
      (beta, options, page) => beta.sessions.events.list(session_id, { ...query, page }, options),
      signal,
    )
    for await (const events of pages) await keep(list.add(events))
    await keep(list.end())
    hasHeldBack = list.hasHeldBack
    for (const [child, events] of waiting.splice(0)) await keep(child.add(events))
  }

  for (const [id, thread] of threads) {
    if (!thread.parent_thread_id) continue
    const child = position.children[id] ?? { list: newListMark(floor), signature: '' }
    position.children[id] = child
    const isQuiet = child.signature === signatureOf(thread) && !isBusy(thread) && now - child.list.found_at > OVERLAP_MS
    if (isQuiet && !readsEveryChild) continue
    const list = new EventList(context, child.list, id)
    children.push([id, thread, list])
    const pages = api.pages(
      "a thread's events",
      (beta, options, page) =>
        beta.sessions.threads.events.list(id, { session_id, limit: EVENTS_PER_PAGE, page }, options),
      signal,
    )
    // If the whole session is gone, the primary list says so.
    for (let next = await unlessGone(pages.next()); next && !next.done; next = await unlessGone(pages.next())) {
      waiting.push([list, next.value])
      if (waiting.reduce((sum, [, events]) => sum + events.length, 0) >= WAITING_EVENTS) await catchUp()
    }
  }
  await catchUp()
  for (const [id, thread, list] of children) {
    await outbox.file(list.end())
    Object.assign(position.children[id] ?? {}, { signature: list.hasHeldBack ? '' : signatureOf(thread) })
    hasHeldBack ||= list.hasHeldBack
  }
  forgetOldest(position)
  outbox.mark('position', session_id, position)
  return hasHeldBack
}
