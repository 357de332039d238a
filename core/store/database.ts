import { errorCode, PlainError } from '../errors.ts'

export type Parameter = string | number | readonly string[] | readonly number[]
export type Parameters = Record<string, Parameter>
export type InsertSettings = Record<string, string | number>

/** Rows in the target's format, in one buffer or several. */
export type Lines = Buffer | readonly Buffer[]

export interface InsertTarget {
  table: string
  columns: readonly string[]
  /** JSONEachRow unless given. */
  format?: 'TabSeparated'
}

/** ClickHouse, embedded or remote. Statements name their parameters as `{name:Type}`. Every failure is a StoreError. */
export interface Database {
  /** Results are held in memory whole, so every query needs a bound. */
  query<Row>(sql: string, parameters?: Parameters): Promise<Row[]>

  command(sql: string, parameters?: Parameters): Promise<void>
  /** Inserts the lines as one block: all or nothing, and on disk when it resolves. */
  insert(target: InsertTarget, lines: Lines, settings?: InsertSettings): Promise<void>
}

export type Inserter = Pick<Database, 'insert'>

export interface Connection extends Database {
  close(): Promise<void>
}

const ONE_BLOCK = 2 ** 30

/** Set on every connection, so that a server's own defaults cannot change what a statement means. */
export const CONNECTION_SETTINGS = {
  async_insert: 0,
  input_format_parallel_parsing: 0,
  output_format_parallel_formatting: 0,
  max_insert_block_size: ONE_BLOCK,
  min_insert_block_size_rows: ONE_BLOCK,
  min_insert_block_size_bytes: ONE_BLOCK / 4,
  input_format_json_read_objects_as_strings: 1,
  input_format_json_throw_on_bad_escape_sequence: 0,
  input_format_tsv_detect_header: 0,
  input_format_allow_errors_num: 0,
  output_format_json_quote_64bit_integers: 0,
  output_format_json_escape_forward_slashes: 0,
  use_query_cache: 0,

  // A statement can hold a search term.
  log_queries: 0,
  // Erased content is gone for readers at once, while its files are still being rewritten.
  apply_mutations_on_fly: 1,
  max_query_size: 16 * 1024 * 1024,
  max_ast_elements: 1_000_000,
} as const

/**
 * Of the inserts with one token, ClickHouse keeps only the first. `deduplicate_insert` overrides `insert_deduplicate`,
 * so it is the one to set.
 */
export function oncePerToken(token: string): InsertSettings {
  return { deduplicate_insert: 'enable', insert_deduplication_token: token }
}

export function jsonLines(rows: readonly object[]): Buffer {
  return Buffer.from(rows.map((row) => `${JSON.stringify(row)}\n`).join(''))
}

/**
 * Uses count() rather than LIMIT 1, because a LIMIT makes one shard drop its connection to another in the middle of the
 * statement.
 */
export async function hasRows(
  database: Database,
  table: string,
  condition = 'true',
  parameters: Parameters = {},
): Promise<boolean> {
  const [found] = await database.query<{ rows: number }>(
    `SELECT count() AS rows FROM ${table} WHERE ${condition}`,
    parameters,
  )
  return (found?.rows ?? 0) > 0
}

/** Readers see the rows gone at once. A deletion rewrites files, so it is skipped when it would find nothing. */
export async function deleteRows(
  database: Database,
  table: string,
  condition: string,
  parameters: Parameters = {},
): Promise<void> {
  if (!(await hasRows(database, table, condition, parameters))) return
  await database.command(`ALTER TABLE ${table} DELETE WHERE ${condition}`, parameters)
}

const BAD_ROW =
  /^(CANNOT_PARSE_|CANNOT_READ_\w+_FROM_TEXT|CANNOT_CONVERT_TYPE|INCORRECT_DATA|TOO_LARGE_STRING_SIZE|TYPE_MISMATCH|DECIMAL_OVERFLOW)/

/** ClickHouse's messages quote rows and literals, so only the kind of failure is passed on. */
export class StoreError extends PlainError {
  /** ClickHouse's name for the error, or the system error code if ClickHouse was not reached. */
  readonly kind: string
  /** The rows themselves are invalid, so sending them again cannot help. Any other failure may be temporary. */
  readonly badRows: boolean
  readonly answered: boolean

  constructor(cause: unknown) {
    const message = cause instanceof Error ? cause.message : ''
    const type = cause instanceof Error && 'type' in cause && typeof cause.type === 'string' ? cause.type : undefined
    const answer = type ?? message.match(/^Code: \d+.*\(([A-Z][A-Z_0-9]+)\)\s*(\(version.*)?$/s)?.[1]
    const kind = answer ?? errorCode(cause) ?? (/timeout/i.test(message) ? 'TIMEOUT' : 'NO_ANSWER')
    super(answer ? `ClickHouse answered ${kind}.` : `ClickHouse is not reachable (${kind}).`, { cause })
    this.kind = kind
    this.answered = answer !== undefined
    this.badRows = BAD_ROW.test(kind)
  }
}

export function isOutOfMemory(error: unknown): boolean {
  return error instanceof StoreError && error.kind === 'MEMORY_LIMIT_EXCEEDED'
}

export async function asStoreError<Result>(work: () => Promise<Result>): Promise<Result> {
  try {
    return await work()
  } catch (error) {
    throw new StoreError(error)
  }
}
