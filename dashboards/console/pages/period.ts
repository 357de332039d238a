import type { Bucket } from '../parts/charts.tsx'

export const PERIODS = [
  { key: '24h', name: '24 hours', unit: 'hour', length: 24 },
  { key: '7d', name: '7 days', unit: 'day', length: 7 },
  { key: '30d', name: '30 days', unit: 'day', length: 30 },
  { key: '12m', name: '12 months', unit: 'week', length: 52 },
] as const

export type Period = (typeof PERIODS)[number]

/** The period's hours, days or weeks up to now, by the reader's own calendar. */
export function bucketsOf({ unit, length }: Period): Bucket[] {
  const now = new Date()
  const [year, month, day] = [now.getFullYear(), now.getMonth(), now.getDate()]
  const thisHour = new Date(now).setMinutes(0, 0, 0)
  const monday = day - ((now.getDay() + 6) % 7)
  const startOf = (ago: number): Date =>
    unit === 'hour'
      ? new Date(thisHour - ago * 3_600_000)
      : new Date(year, month, unit === 'day' ? day - ago : monday - 7 * ago)
  const label = new Intl.DateTimeFormat(
    undefined,
    unit === 'hour' ? { hour: 'numeric' } : { day: 'numeric', month: 'short' },
  )
  return Array.from({ length }, (_, index) => length - 1 - index).map((ago) => ({
    start: startOf(ago).toISOString(),
    end: startOf(ago - 1).toISOString(),
    label: label.format(startOf(ago)),
  }))
}
