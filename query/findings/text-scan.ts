import { PlainError } from '../../core/errors.ts'
import type { Slot } from '../../core/model/content.ts'
import { type LayoutItem, VALUE_SEPARATOR } from '../../core/model/split.ts'
import type { CustomRule } from '../../core/settings/evidence-config.ts'
import { slotOf } from '../../core/sources/sources.ts'
import { type Database, StoreError } from '../../core/store/database.ts'
import { IN_INBOX_RANGE, type InboxRange } from '../ledger/inbox.ts'
import type { TextRule } from './rule.ts'

export interface TextHit {
  position: number
  rule: TextRule<string>
  slot: Slot | undefined
}

/** Only this much of a record's content is scanned. It is far more than any known sender puts in a record. */
const SCANNED_BYTES = 512 * 1024
const SNIPPETS_EACH = 5000
const VALUES_EACH = 200
const SNIPPET_CHARS = 4000

/** Finds where the rules match in a range of arrivals. If `seconds` is given, the scan fails when it takes longer. */
export async function scanText(
  database: Database,
  range: InboxRange,
  rules: TextRule<string>[],
  seconds?: number,
): Promise<TextHit[]> {
  if (rules.length === 0) return []
  const parameters = Object.fromEntries(
    rules.flatMap(({ pattern }, index) => [
      [`bare${index}`, `(?:${pattern})`],
      [`around${index}`, `((?s:.{0,12}?)(?:${pattern})(?s:.{0,2}))`],
    ]),
  )
  const found = rules.map(({ confirm }, index) =>
    confirm
      ? `arrayMap(snippet -> left(snippet, ${SNIPPET_CHARS}), arraySlice(extractAll(value, {around${index}:String}), 1, ${SNIPPETS_EACH}))`
      : `if(match(value, {bare${index}:String}), [''], [])`,
  )
  // ClickHouse checks the time limit only between blocks, and the ARRAY JOIN is the only step that can make blocks
  // small.
  const rows = await database.query<{ position: number; place: string; snippets: string[][] }>(
    `SELECT position, JSONExtractRaw(content_layout, at) AS place, [${found.join(', ')}] AS snippets
     FROM (
       SELECT position, content_layout, splitByChar({separator:String}, left(content_text, ${SCANNED_BYTES})) AS values
       FROM inbox WHERE ${IN_INBOX_RANGE} AND ${seconds ? "content_text != ''" : `match(left(content_text, ${SCANNED_BYTES}), {any:String})`}
     )
     ARRAY JOIN values AS value, arrayEnumerate(values) AS at
     WHERE arrayExists(some -> notEmpty(some), snippets)
     LIMIT ${VALUES_EACH} BY position
     SETTINGS max_threads = 1${seconds ? `, max_block_size = 4, max_execution_time = ${seconds}` : ''}`,
    {
      ...range,
      ...parameters,
      separator: VALUE_SEPARATOR,
      any: rules.map(({ pattern }) => `(?:${pattern})`).join('|'),
    },
  )
  return rows.flatMap(({ position, place, snippets }) => {
    const slot = place ? slotOf((JSON.parse(place) as LayoutItem)[1]) : undefined
    const confirmed = rules.filter(({ confirm = () => true }, index) => snippets[index]?.some(confirm))
    return confirmed.map((rule) => ({ position, rule, slot }))
  })
}

/** Whether ClickHouse failed because a pattern is invalid or took too long. */
export function isPatternFault(error: unknown): boolean {
  return (
    error instanceof StoreError &&
    ['CANNOT_COMPILE_REGEXP', 'TIMEOUT_EXCEEDED', 'TOO_SLOW', 'BAD_ARGUMENTS'].includes(error.kind)
  )
}

/**
 * Throws if a small, fixed query takes over a second. The machine is then overloaded, and a timeout must not be blamed
 * on a pattern.
 */
export async function requireProcessorTime(database: Database): Promise<void> {
  await database.query(
    'SELECT countIf(sipHash64(number) = 0) FROM numbers(5000000) SETTINGS max_threads = 1, max_execution_time = 1',
  )
}

export function customRule({ name, title, severity, keywords = [], pattern }: CustomRule): TextRule<string> {
  // A keyword must match as a whole word, in writing systems that have word breaks. In JSON, an escape such as `\n` may
  // precede it.
  const word = (keyword: string): string =>
    (/^\w/.test(keyword) ? String.raw`(?:\b|\\[nrt])` : '') +
    keyword.replace(/[!-/:-@[-^`{-~]/g, '\\$&') +
    (/\w$/.test(keyword) ? '\\b' : '')
  return {
    name,
    title: title ?? `A match for ${name}`,
    severity,
    pattern: pattern ?? `(?i:${keywords.map(word).join('|')})`,
  }
}

/**
 * Stops start-up if ClickHouse rejects a custom pattern. If ClickHouse is unreachable, the check is skipped and the
 * sequencer finds the bad pattern later.
 */
export async function checkPatterns(database: Database, rules: CustomRule[]): Promise<void> {
  for (const { name, pattern } of rules.map(customRule)) {
    try {
      await database.query("SELECT match(materialize(''), {pattern:String})", { pattern: `(?:${pattern})` })
    } catch (error) {
      if (!isPatternFault(error)) return
      throw new PlainError(
        `The pattern of the rule ${name} is not valid RE2, which has no back-references or look-around.`,
      )
    }
  }
}
