const ISO =
  /^(\d{4})-(\d\d)-(\d\d)(?:[Tt ](\d\d):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?\s?([Zz]|UTC|[+ -]\d\d(?::?\d\d)?)?)?$/

/**
 * Milliseconds for an ISO 8601 date or time. Without a zone it is UTC. A space stands for the plus sign of an offset,
 * which is what a query string makes of one that was not escaped.
 */
export function parseIsoTime(text: string): number | undefined {
  const parts = ISO.exec(text.trim())
  if (!parts) return undefined
  const [year = 0, month = 0, day = 0, hour = 0, minute = 0, second = 0] = parts
    .slice(1, 7)
    .map((part) => Number(part ?? 0))
  const [, sign, hours = '0', minutes = '0'] = /^([+ -])(\d\d):?(\d\d)?$/.exec(parts[8] ?? '') ?? []
  const time = utcTime(year, month, day, hour, minute, second)
  const offset = (sign === '-' ? -1 : 1) * (Number(hours) * 60 + Number(minutes)) * 60_000
  return time === undefined ? undefined : time + Number((parts[7] ?? '').padEnd(3, '0').slice(0, 3)) - offset
}

/** Undefined for a date or time that does not exist. */
export function utcTime(
  year: number,
  month: number,
  day: number,
  hour: number,
  minute: number,
  second: number,
): number | undefined {
  const date = new Date(Date.UTC(year, month - 1, day))
  const exists =
    date.getUTCFullYear() === year && date.getUTCMonth() === month - 1 && hour < 24 && minute < 60 && second < 61
  return exists ? date.getTime() + ((hour * 60 + minute) * 60 + second) * 1000 : undefined
}
