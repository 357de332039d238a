import { DAY, MINUTE } from '../../../core/clock.ts'
import { utcTime } from '../../../core/times.ts'
import { monthNamedIn } from './date-words.ts'

export type DateOrder = 'dmy' | 'mdy'

/**
 * The time that a text means under each date order. The two differ only if day and month are both written as numbers.
 */
export type Readings = Record<DateOrder, number | undefined>

const CLOCK =
  /(?:[t\s:,]|\bat\b)+(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?\s*(?:([ap])\.? ?m\.?)?\s*(z|utc|gmt)?\s*([+-](?:0?\d|1[0-4])(?::?[0-5]\d)?)?(?:\s*utc)?$/
/** ISO times and nginx's need no respelling, and most rows have one of them. */
const PLAIN = /^(\d{4}-\d\d-\d\d[t ]|\d\d\/[a-z]{3}\/\d{4}:)\d\d:\d\d:\d\d(\.\d+)?(z| ?[+-][\d:]{4,5})?$/
const RESPELLINGS: [RegExp, string][] = [
  [/\s+/g, ' '],
  [/^(\d{8})t(\d\d)(\d\d)/, '$1t$2:$3:'],
  // Windows PowerShell writes a time in JSON as its epoch milliseconds, which an offset after them does not change.
  [/^\\?\/date\((\d+)(?:[+-]\d{4})?\)\\?\/$/, '$1'],
  // A zone's name in brackets adds nothing after an offset. Anywhere else it must be understood.
  [/((?:z|utc|gmt|:\d\d(?:\.\d+)? ?(?=[+-]))(?:[+-][\d:]+)?) ?\([a-z ]+\)$/, '$1'],
  [/ ?\((utc|gmt)\)$/, ' $1'],
  // Korean, Chinese and Japanese put the half of the day before the clock.
  [/(?:오전|上午|午前| am(?= )) ?(\d\d?:[\d:.]+)/, ' $1 am'],
  [/(?:오후|下午|午後| pm(?= )) ?(\d\d?:[\d:.]+)/, ' $1 pm'],
  [/(\d) ?(?:오전|上午|午前|π\.?μ\.?|ص|öö)$/, '$1 am'],
  [/(\d) ?(?:오후|下午|午後|μ\.?μ\.?|م|ös)$/, '$1 pm'],
  // The output of the `date` command, which puts the year last.
  [/^([a-z ]+ \d\d?) (\d\d:.*) (\d{4})$/, '$1 $3 $2'],
  [/ (\d\d?)\.(\d\d)\.(\d\d)$/, ' $1:$2:$3'],
]
const EXCEL_EPOCH = Date.UTC(1899, 11, 30)
const [EARLIEST, LATEST] = [Date.UTC(2000, 0), Date.UTC(2200, 0)]

/** Makes a parser for times as logs and spreadsheets write them. A time without a zone is taken to be in `timeZone`. */
export function timeReader(timeZone = 'UTC'): (text: string) => Readings {
  const fromLocal = localToUtc(timeZone)
  const plausible = (time: number | undefined): number | undefined =>
    time !== undefined && time >= EARLIEST && time < LATEST ? time : undefined

  // A log has the same date on row after row.
  let last = { text: '', midnights: midnightsOf('') }
  return (given) => {
    const lower = given.trim().toLowerCase()
    const text = PLAIN.test(lower)
      ? lower
      : RESPELLINGS.reduce((so, [from, to]) => so.replace(from, to), lower.slice(0, 100))
    if (/^\d+([.,]\d+)?$/.test(text)) {
      const time = plausible(fromNumber(Number(text.replace(',', '.')), fromLocal))
      return { dmy: time, mdy: time }
    }
    const clock = CLOCK.exec(text)
    if (!clock) return { dmy: undefined, mdy: undefined }
    const [, hours, minutes, seconds = 0, fraction = '', half, zone, offset] = clock
    if (half === 'a' && Number(hours) > 12) return { dmy: undefined, mdy: undefined }
    const hour = half ? (Number(hours) % 12) + (half === 'p' ? 12 : 0) : Number(hours)
    const date = text.slice(0, clock.index)
    if (date !== last.text) last = { text: date, midnights: midnightsOf(date) }
    const sinceMidnight = utcTime(1970, 1, 1, hour, Number(minutes), Number(seconds)) ?? Number.NaN
    const read = (order: DateOrder): number | undefined => {
      const wall = plausible((last.midnights[order] ?? Number.NaN) + sinceMidnight)
      if (wall === undefined) return undefined
      const time = zone || offset ? wall - offsetOf(offset) : fromLocal(wall)
      return time + Number(fraction.padEnd(3, '0').slice(0, 3))
    }
    return { dmy: read('dmy'), mdy: read('mdy') }
  }
}

/**
 * Reads a number as a spreadsheet's day count, or as epoch seconds, milliseconds, microseconds or nanoseconds. Its
 * magnitude shows which.
 */
function fromNumber(number: number, fromLocal: (wall: number) => number): number {
  if (number < 1e6) return fromLocal(EXCEL_EPOCH + Math.round((number * DAY) / 1000) * 1000)
  let milliseconds = number * 1000
  while (milliseconds >= LATEST && Number.isFinite(milliseconds)) milliseconds /= 1000
  return Math.round(milliseconds)
}

function midnightsOf(date: string): Readings {
  const read = (order: DateOrder): number | undefined => {
    const [year = 0, month = 0, day = 0] = dateParts(date, order) ?? []
    return utcTime(year, month, day, 0, 0, 0)
  }
  return { dmy: read('dmy'), mdy: read('mdy') }
}

function dateParts(text: string, order: DateOrder): [year: number, month: number, day: number] | undefined {
  const named = monthNamedIn(text)
  if (named === undefined) return undefined
  const numbers = (text.replace(/^(\d{4})(\d\d)(\d\d)$/, '$1-$2-$3').match(/\d+/g) ?? []).map(Number)
  const [a = 0, b = 0, c = 0] = numbers
  const year = (number: number): number => (number < 100 ? 2000 + number : number)
  if (numbers.length !== (named === null ? 3 : 2)) return undefined
  if (named !== null) return a > 31 ? [a, named, b] : [year(b), named, a]
  if (a > 31) return [a, b, c]
  // Dates written with dots always have the day first.
  return order === 'dmy' || text.includes('.') ? [year(c), b, a] : [year(c), a, b]
}

function offsetOf(text = ''): number {
  if (!text) return 0
  const [, sign, hours = 0, minutes = 0] = /([+-])(\d\d?):?(\d\d)?/.exec(text) ?? []
  return (sign === '-' ? -1 : 1) * (Number(hours) * 60 + Number(minutes)) * MINUTE
}

function localToUtc(timeZone: string): (wall: number) => number {
  if (timeZone === 'UTC') return (wall) => wall
  const format = new Intl.DateTimeFormat('en', { timeZone, timeZoneName: 'longOffset' })
  const offsetAt = (time: number): number => offsetOf(format.format(time).split('GMT')[1])
  return (wall) => wall - offsetAt(wall - offsetAt(wall))
}
