import { z } from 'zod'
import { type Clock, MINUTE } from '../../../core/clock.ts'
import { randomHex } from '../../../core/random.ts'
import type { Database } from '../../../core/store/database.ts'
import { addSightings, type Sighting } from '../identity-log.ts'
import { scheduleReattribution } from '../reattribution-jobs.ts'
import { PREVIEW_ROWS, previewRow, previewRowSchema } from './preview.ts'
import { type ImportOptions, readSightings } from './sightings.ts'
import { ALL_SKIPPED, canMatch, guessedEncoding, matchesNothing } from './warnings.ts'

const ROWS_PER_INSERT = 10_000
const MAX_NAMED = 1_000_000
const IF_CUT_SHORT_MS = 10 * MINUTE

export const importResultSchema = z.object({
  format: z
    .string()
    .nullable()
    .describe(
      '`own_log`, `entra`, `litellm`, `nginx`, `bedrock`, `cloudtrail`, `vertex`, `apim` or `w3c`; null if the file has no rows',
    ),
  usable: z.number().describe('The rows that were not skipped. A dry run stores none of them.'),
  imported: z.number(),
  duplicates: z.number(),
  skipped: z.array(z.object({ line: z.number(), reason: z.string() })).describe('The first million skipped rows'),
  skipped_count: z.number(),
  warnings: z.array(z.string()),
  preview: z.array(previewRowSchema).optional().describe('In a dry run, the first usable rows as they were read'),
})

export type ImportResult = z.infer<typeof importResultSchema>

export interface ImportHooks {
  clock: Clock
  beforeFirstWrite(format: string, id: string): Promise<void>
}

/** Reads a whole file as an import would, and stores nothing. */
export async function previewIdentityLog(file: AsyncIterable<Buffer>, options: ImportOptions): Promise<ImportResult> {
  const result = emptyResult()
  const preview: ImportResult['preview'] = []
  for await (const rows of usableRows(file, options, result)) {
    preview.push(
      ...rows.slice(0, PREVIEW_ROWS - preview.length).map(({ line, sighting }) => previewRow(line, sighting)),
    )
  }
  return { ...result, preview }
}

function emptyResult(): ImportResult {
  return { format: null, usable: 0, imported: 0, duplicates: 0, skipped: [], skipped_count: 0, warnings: [] }
}

type UsableRow = { line: number; sighting: Sighting }

/** Yields the rows that can be stored, and notes in `result` what else the file showed. */
async function* usableRows(
  file: AsyncIterable<Buffer>,
  options: ImportOptions,
  result: ImportResult,
): AsyncGenerator<UsableRow[]> {
  const onGuess: ImportOptions['onGuess'] = (guess) => result.warnings.push(guessedEncoding(guess))
  let isMatchable = false
  for await (const outcomes of readSightings(file, { ...options, onGuess })) {
    const rows: UsableRow[] = []
    for (const outcome of outcomes) {
      result.format ??= outcome.log ?? null
      if ('sighting' in outcome) rows.push(outcome)
      else if (++result.skipped_count <= MAX_NAMED) result.skipped.push({ line: outcome.line, reason: outcome.reason })
    }
    result.usable += rows.length
    isMatchable ||= rows.some(({ sighting }) => canMatch(sighting))
    yield rows
  }
  result.skipped.sort((a, b) => a.line - b.line)
  if (result.usable > 0 && !isMatchable) result.warnings.push(matchesNothing(result.format))
  if (result.usable === 0 && result.skipped_count > 0) result.warnings.push(ALL_SKIPPED)
}

/** Streams a file into the identity log. If it fails part of the way, importing it again adds only the rest. */
export async function importIdentityLog(
  database: Database,
  file: AsyncIterable<Buffer>,
  options: ImportOptions,
  { clock, beforeFirstWrite }: ImportHooks,
): Promise<ImportResult> {
  const result = emptyResult()
  const id = randomHex()
  const pending: Sighting[] = []
  const learned = new Set<string>()
  let [round, scheduledAt] = [0, Number.NEGATIVE_INFINITY]

  let storing: Promise<void> = Promise.resolve()

  async function store(sightings: Sighting[]): Promise<void> {
    if (!sightings[0]) return
    if (round === 0) await beforeFirstWrite(sightings[0].log, id)
    // Schedule a delayed job first, so that the rows already stored still get matched if this process dies.
    if (Math.abs(clock() - scheduledAt) > IF_CUT_SHORT_MS / 2) {
      scheduledAt = clock()
      await scheduleReattribution(database, { kind: 'sightings', id, due: scheduledAt + IF_CUT_SHORT_MS }, ++round)
    }
    const added = await addSightings(database, sightings, id, learned)
    result.imported += added
    result.duplicates += sightings.length - added
  }

  /** The next rows are parsed while ClickHouse stores these. A failure surfaces when the store is next awaited. */
  async function flush(): Promise<void> {
    await storing
    storing = store(pending.splice(0))
    storing.catch(() => {})
  }

  try {
    for await (const rows of usableRows(file, options, result)) {
      for (const { sighting } of rows) {
        pending.push(sighting)
        if (pending.length === ROWS_PER_INSERT) await flush()
      }
    }
    await flush()
    await storing
  } finally {
    await storing.catch(() => {})
    if (round > 0) await scheduleReattribution(database, { kind: 'sightings', id, due: 0 }, ++round)
  }
  return result
}
