import type { Level } from '../../core/model/attribution.ts'

export type Tone = 'good' | 'info' | 'warn' | 'bad' | 'plain'

export const LEVEL_WORDS: Record<Level, [name: string, tone: Tone, meaning: string]> = {
  verified: ['Verified', 'good', 'Entra vouched for this user.'],
  assigned: ['Assigned', 'info', 'A reviewer named this user.'],
  conflict: ['Conflict', 'bad', 'Two verified users sent records for this session.'],
  linked: ['Linked', 'info', 'An exact key matches an identity log.'],
  asserted: ['Asserted', 'plain', 'The records name this user, and nothing confirms it.'],
  inferred: ['Inferred', 'warn', 'Address, app and time fit this user. That makes it likely, but is not proof.'],
  ambiguous: ['Ambiguous', 'warn', 'The evidence fits several people.'],
  none: ['Unknown', 'plain', 'Nothing says whose session this is.'],
}

export const APPROVAL_WORDS: Record<string, [name: string, tone: Tone]> = {
  // A managed agent's confirmation comes from an API client, which need not be a person.
  manual: ['Approved on request', 'good'],
  auto_accept: ['Auto-approved', 'plain'],
  deferred: ['Deferred', 'warn'],
  rejected: ['Rejected', 'bad'],
}

export function approvalWords(approval: string): [name: string, tone: Tone] {
  return (Object.hasOwn(APPROVAL_WORDS, approval) && APPROVAL_WORDS[approval]) || [approval, 'plain']
}

/** The reader's time zone, by its full name, for days and periods, over which its offset can change. */
export const TIME_ZONE = new Intl.DateTimeFormat().resolvedOptions().timeZone

const CLOCK = { hour: 'numeric', minute: '2-digit', timeZoneName: 'short' } as const
const dateTime = new Intl.DateTimeFormat(undefined, { year: 'numeric', month: 'short', day: 'numeric', ...CLOCK })
const timeOfDay = new Intl.DateTimeFormat(undefined, { ...CLOCK, second: '2-digit' })
const compactNumber = new Intl.NumberFormat(undefined, { notation: 'compact', maximumFractionDigits: 1 })

export const when = (time: string): string => dateTime.format(new Date(time))
export const clockTime = (time: string): string => timeOfDay.format(new Date(time))
export const count = (value: number): string => (value < 100_000 ? value.toLocaleString() : compactNumber.format(value))
export const compact = (value: number): string => compactNumber.format(value)
export const plural = (value: number, noun: string): string => `${count(value)} ${noun}${value === 1 ? '' : 's'}`
export const sentence = (name: string): string => name.charAt(0).toUpperCase() + name.slice(1).replaceAll('_', ' ')

/** The last part of a path or URL. */
export function documentName(url: string): string {
  const name = url.split('?')[0]?.split(/[/\\]/).findLast(Boolean) ?? url
  try {
    return decodeURIComponent(name)
  } catch {
    return name
  }
}

export function detailsLine(details: Record<string, unknown>): string {
  const shown = Object.entries(details).filter(
    ([name, value]) => value !== null && name !== 'comment_id' && name !== 'sessions',
  )
  const text = (value: unknown): string =>
    typeof value === 'number' && value > 1e12 ? when(new Date(value).toISOString()) : String(value)
  return shown.map(([name, value]) => `${name.replaceAll('_', ' ')}: ${text(value)}`).join(' · ')
}
