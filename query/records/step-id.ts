import { byAuthority } from './step-groups.ts'
import type { FiledRecord } from './stored-records.ts'

const SPAN_ID_LENGTH = 16

/** The span id. A step known only from log records that carry none gets an id of the same shape. */
export function stepIdOf(group: readonly FiledRecord[]): string {
  const ranked = group.length === 1 ? group : group.toSorted(byAuthority)
  const spanId = ranked.find(({ description }) => description.span_id)?.description.span_id
  return spanId ?? ranked[0]?.eventId.slice(0, SPAN_ID_LENGTH) ?? ''
}
