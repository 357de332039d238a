import { byAuthority } from './step-groups.ts'
import type { FiledRecord } from './stored-records.ts'

const SPAN_ID_LENGTH = 16

/** A step's id is its span id. If none of its records has one, an id of the same shape is cut from the event id. */
export function stepIdOf(group: readonly FiledRecord[]): string {
  const ranked = group.length === 1 ? group : group.toSorted(byAuthority)
  const spanId = ranked.find(({ description }) => description.span_id)?.description.span_id
  return spanId ?? ranked[0]?.eventId.slice(0, SPAN_ID_LENGTH) ?? ''
}
