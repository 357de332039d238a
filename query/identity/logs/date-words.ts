const LANGUAGES = ['en', 'en-GB', 'de', 'fr', 'es', 'it', 'pt', 'nl', 'sv', 'da', 'nb']
/** These write the month as a number, so only their weekdays are needed. */
const NUMBERING_LANGUAGES = ['ja', 'zh', 'ko']
const FILLERS =
  'tues thur thurs st nd rd th er of at on the t de del a à às las alle um om den kl г 年 月 日 년 월 일'.split(' ')

interface Vocabulary {
  months: Map<string, number>
  /** Weekdays and small words, which add nothing to a date. */
  idle: Set<string>
}

let vocabulary: Vocabulary | undefined

function namesOf(languages: string[], part: 'month' | 'weekday'): [name: string, month: number][] {
  const formats = languages.flatMap((language) =>
    ['long', 'short'].map((width) => new Intl.DateTimeFormat(language, { [part]: width, timeZone: 'UTC' })),
  )
  // The first days of the twelve months fall on all seven weekdays.
  return formats.flatMap((format) =>
    Array.from({ length: 12 }, (_, month) => wordsOf(format.format(Date.UTC(2026, month)))).flatMap((words, month) =>
      words.map((word): [string, number] => [word, month + 1]),
    ),
  )
}

function wordsOf(text: string): string[] {
  return text.toLowerCase().match(/[\p{L}\p{M}]+/gu) ?? []
}

/**
 * The month that a date's words name, or null if they name none. Returns undefined if a word is unknown, because it
 * might change the time, as a word for the afternoon or a zone does.
 */
export function monthNamedIn(date: string): number | null | undefined {
  const words = wordsOf(date)
  if (words.length === 0) return null
  vocabulary ??= {
    months: new Map(namesOf(LANGUAGES, 'month')),
    idle: new Set([...FILLERS, ...namesOf([...LANGUAGES, ...NUMBERING_LANGUAGES], 'weekday').map(([name]) => name)]),
  }
  const { months, idle } = vocabulary
  if (!words.every((word) => months.has(word) || idle.has(word))) return undefined
  // The weekday comes first, and `mar` is Tuesday in several languages.
  return months.get(words.findLast((word) => months.has(word)) ?? '') ?? null
}
