import type { VNode } from 'preact'
import { TIME_ZONE } from '../words.ts'
import { type Fields, fieldsOf } from './dialog.tsx'
import type { Filter } from './session-table.tsx'

/** The date filters, in the reader's time zone. `to` is exclusive, so it holds the midnight after the chosen day. */
const DAYS = [
  { name: 'from', label: 'From', after: 0 },
  { name: 'to', label: 'To', after: 1 },
]

function dayOf(time: string | undefined, after: number): string {
  const date = new Date(Date.parse(time ?? '') - after)
  return Number.isNaN(date.getTime()) ? '' : date.toLocaleDateString('sv')
}

/** With `isDraft`, the filter gives only the first values, so that drawing the form again keeps what was typed. */
export function DayFields({ filter, isDraft }: { filter: Filter; isDraft?: boolean }): VNode {
  return (
    <>
      {DAYS.map(({ name, label, after }) => (
        <label key={name}>
          {label} ({TIME_ZONE})
          <input type="date" name={name} {...{ [isDraft ? 'defaultValue' : 'value']: dayOf(filter[name], after) }} />
        </label>
      ))}
    </>
  )
}

/** The filter with what has been entered into the form that raised the event. */
export function filterIn(event: Event, filter: Filter): Filter {
  const form = (event.target as HTMLElement).closest('form') as HTMLFormElement
  const field = fieldsOf(form)
  const next = { ...filter, ...Object.fromEntries([...new FormData(form).keys()].map((name) => [name, field(name)])) }
  return { ...next, ...periodIn(field, filter) }
}

/** The days that have been entered, as times. A day that was not changed keeps the time that the filter has. */
export function periodIn(field: Fields, filter: Filter): Filter {
  const next: Filter = {}
  for (const { name, after } of DAYS) {
    const date = new Date(`${field(name)}T00:00`)
    date.setDate(date.getDate() + after)
    next[name] = field(name) === dayOf(filter[name], after) ? filter[name] : field(name) && date.toISOString()
  }
  return next
}
