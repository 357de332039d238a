import { PlainError } from '../../core/errors.ts'
import type { Slot } from '../../core/model/content.ts'
import { type LayoutItem, VALUE_SEPARATOR } from '../../core/model/split.ts'
import type { CustomRule } from '../../core/settings/evidence-config.ts'
import { slotOf } from '../../core/sources/sources.ts'
import { type Database, type Parameters, StoreError } from '../../core/store/database.ts'
import { foldSql, HAS_ESCAPES, plainFormSql, unescapedSql } from '../../core/store/folding-sql.ts'
import { literal } from '../../core/store/literals.ts'
import { IN_INBOX_RANGE, type InboxRange } from '../ledger/inbox.ts'
import type { RecordAddress } from '../records/stored-records.ts'
import type { TextRule } from './rule.ts'
import { customRule } from './rules/custom.ts'

/** The rows to scan, in the inbox or among the stored records. */
export interface ScanSource {
  table: 'inbox' | 'records'
  condition: string
  parameters: Parameters
}

export const inInbox = (range: InboxRange): ScanSource => ({
  table: 'inbox',
  condition: IN_INBOX_RANGE,
  parameters: range,
})

export interface TextHit {
  /** The row's position in the inbox, or the stored record's entry in the ledger. */
  position: number
  rule: TextRule<string>
  slot: Slot | undefined
}

/** Only this much of a record's content is scanned. It is far more than any known sender puts in a record. */
export const SCANNED_BYTES = 512 * 1024
const SCANNED = `toValidUTF8(left(content_text, ${SCANNED_BYTES}))`
const SNIPPETS_EACH = 5000
const VALUES_EACH = 200
const SNIPPET_CHARS = 4000

const positionIn = ({ table }: ScanSource): string => (table === 'inbox' ? 'position' : 'sequence')

// ClickHouse analyses an alias again at each use, which costs more than a small batch's scan. So each stage of the
// folding is a subquery.
const decodedSql = (text: string): string =>
  `if(match(${text}, ${literal(HAS_ESCAPES)}), ${unescapedSql(text)}, ${text})`

/** Finds where the rules match. If `seconds` is given, the scan fails when it takes longer. */
export async function scanText(
  database: Database,
  source: ScanSource,
  rules: TextRule<string>[],
  seconds?: number,
): Promise<TextHit[]> {
  if (rules.length === 0) return []
  const parameters = Object.fromEntries(
    rules.flatMap(({ pattern }, index) => [
      [`bare${index}`, `(?:${pattern})`],
      [`around${index}`, `((?s:.{0,12}?)(?:${pattern})(?s:.{0,8}))`],
    ]),
  )
  const found = rules.map(({ locate, reads }, index) => {
    const matches = (text: string): string => `match(${text}, {bare${index}:String})`
    const snippets = `arraySlice(extractAll(if(${matches('plain')}, plain, ''), {around${index}:String}), 1, ${SNIPPETS_EACH})`
    if (locate) return `arrayMap(snippet -> leftUTF8(snippet, ${SNIPPET_CHARS}), ${snippets})`
    return `if(${reads === 'folded' ? matches('folded') : `${matches('value')} OR ${matches('plain')}`}, [''], [])`
  })
  // Few records match any built-in rule, so those are picked out before their values are taken apart.
  const candidates = seconds ? undefined : await findCandidates(database, source, rules)
  if (candidates?.length === 0) return []
  const position = positionIn(source)
  const folded = rules.some(({ reads }) => reads === 'folded') ? foldSql("concat(value, '\\x1f', decoded)") : "''"
  // ClickHouse checks the time limit only between blocks, and the ARRAY JOIN is the only step that can make blocks
  // small.
  const rows = await database.query<{ position: number; place: string; snippets: string[][] }>(
    `SELECT position, JSONExtractRaw(content_layout, at) AS place, [${found.join(', ')}] AS snippets
     FROM (
       SELECT *, ${plainFormSql('decoded')} AS plain, ${folded} AS folded
       FROM (
         SELECT position, content_layout, value, at, ${decodedSql('value')} AS decoded
         FROM (
           SELECT ${position} AS position, content_layout, splitByChar({separator:String}, ${SCANNED}) AS values
           FROM ${source.table}
           WHERE ${source.condition} AND ${candidates ? `${position} IN {candidates:Array(UInt64)}` : "content_text != ''"}
         )
         ARRAY JOIN values AS value, arrayEnumerate(values) AS at
       )
     )
     WHERE arrayExists(some -> notEmpty(some), snippets)
     LIMIT ${VALUES_EACH} BY position
     SETTINGS max_threads = 1${seconds ? `, max_block_size = 4, max_execution_time = ${seconds}` : ''}`,
    {
      ...source.parameters,
      ...parameters,
      separator: VALUE_SEPARATOR,
      candidates: candidates ?? [],
    },
  )
  return rows.flatMap(({ position, place, snippets }) => {
    const slot = place ? slotOf((JSON.parse(place) as LayoutItem)[1]) : undefined
    const confirmed = rules.filter(({ locate }, index) =>
      snippets[index]?.some((snippet) => !locate || locate(snippet).length > 0),
    )
    return confirmed.map((rule) => ({ position, rule, slot }))
  })
}

/** The distinct texts that a rule matches in one stored record, each in the form that the rule reads. */
export async function extractMatches(
  database: Database,
  { session_id, turn_id, sequence }: RecordAddress,
  { pattern, reads }: TextRule<string>,
  limit: number,
): Promise<string[]> {
  const forms = reads === 'folded' ? [foldSql('value'), foldSql('decoded')] : [plainFormSql('decoded'), 'value']
  const rows = await database.query<{ found: string }>(
    `SELECT DISTINCT leftUTF8(arrayJoin(extractAll(form, {pattern:String})), ${SNIPPET_CHARS}) AS found
     FROM (
       SELECT arrayJoin([${forms.join(', ')}]) AS form
       FROM (
         SELECT value, ${decodedSql('value')} AS decoded
         FROM (
           SELECT arrayJoin(splitByChar({separator:String}, ${SCANNED})) AS value FROM records
           WHERE session_id = {session_id:String} AND turn_id = {turn_id:String} AND sequence = {sequence:UInt64}
         )
       )
     )
     LIMIT {limit:UInt32}
     SETTINGS max_threads = 1, max_execution_time = 10`,
    { session_id, turn_id, sequence, limit, pattern: `(${pattern})`, separator: VALUE_SEPARATOR },
  )
  // A keyword's pattern also takes the character on each side of it.
  const trimmed = rows.map(({ found }) =>
    reads === 'folded' ? found.replace(/^[^\p{L}\p{N}]|[^\p{L}\p{N}\p{M}]$/gu, '') : found,
  )
  return [...new Set(trimmed)].filter((found) => found.trim())
}

async function findCandidates(database: Database, source: ScanSource, rules: TextRule<string>[]): Promise<number[]> {
  const rows = await database.query<{ position: number }>(
    `SELECT position
     FROM (
       SELECT position, ${decodedSql('scanned')} AS decoded
       FROM (SELECT ${positionIn(source)} AS position, ${SCANNED} AS scanned FROM ${source.table} WHERE ${source.condition})
     )
     WHERE match(${plainFormSql('decoded')}, {any:String})
     SETTINGS max_threads = 1`,
    { ...source.parameters, any: rules.map(({ pattern }) => `(?:${pattern})`).join('|') },
  )
  return rows.map(({ position }) => position)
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
