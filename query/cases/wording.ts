import type { HistoryItem } from '../sessions/reviews.ts'

type Details = HistoryItem['details']
type ShowTime = (time: string) => string

export function periodLine({ from, to }: { from: string | null; to: string | null }, show: ShowTime): string {
  if (from && to) return `From ${show(from)} until ${show(to)}`
  return from ? `Since ${show(from)}` : to ? `Until ${show(to)}` : 'At any time'
}

const sessionsIn = ({ count, sessions }: Details): string => (count === 1 ? `session ${sessions}` : `${count} sessions`)

function changesIn({ name, users, from, to, status }: Details, show: ShowTime): string[] {
  const end = (label: string, time: unknown): string | false =>
    time !== undefined && `${label}: ${typeof time === 'string' ? show(time) : 'none'}`
  return [
    status !== undefined && (status === 'open' ? 'Reopened' : 'Closed'),
    name !== undefined && `Name: ${name}`,
    Array.isArray(users) && `People: ${users.join(', ') || 'none'}`,
    end('Start', from),
    end('End', to),
  ].filter((change) => change !== false)
}

/** One item of a case's history, as the console, the command line and a bundle's index word it. */
export function deedLine({ action, details }: HistoryItem, show: ShowTime): string {
  switch (action) {
    case 'create_case':
      return 'Opened'
    case 'change_case':
      return changesIn(details, show).join(' · ')
    case 'add_to_case':
      return `Added ${sessionsIn(details)}${details.from_search ? ' from a search' : ''}`
    case 'remove_from_case':
      return `Removed ${sessionsIn(details)}`
    case 'note_on_case':
      return 'Note'
    case 'erase_case_note':
      return `Erasure of a note: ${details.reason}`
    case 'place_hold':
      return `Hold placed: ${details.reason}`
    case 'release_hold':
      return 'Hold released'
    default:
      return action
  }
}
