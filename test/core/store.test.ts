import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { jsonLines } from '../../core/store/database.ts'
import { inboxLine, inboxRow, insertInboxLines } from '../../core/store/inbox.ts'
import { SCHEMA_VERSION } from '../../core/store/migrate.ts'
import { readCollection, writeState } from '../../core/store/state.ts'
import { STORES } from '../support/service.ts'
import { useStore } from '../support/store.ts'

const awkward = fc.constantFrom(
  "'",
  '\\',
  '\\N',
  '\0',
  '\n',
  '\r',
  '\t',
  '"',
  '}',
  '{many:Array(String)}',
  '$&',
  '--',
  '\uFEFF',
)
const text = fc.array(fc.oneof(awkward, fc.string({ unit: 'binary' }))).map((parts) => parts.join(''))

const MIGRATED = Array.from({ length: SCHEMA_VERSION }, (_, index) => ({ version: index + 1 }))

function inboxLines(stream, values) {
  const lines = values.map((value, index) => {
    const json = JSON.stringify({ value })
    const jsonFields = { stampJson: json, metadataJson: json, layoutJson: json }
    const record = { ...jsonFields, turnId: value, stepKeys: [], salt: '', text: value, document: value }
    return inboxLine(stream, index + 1, inboxRow({ receivedAt: 0, key: 'k', descriptionJson: json, record }))
  })
  return Buffer.from(lines.join(''))
}

describe.each(STORES)('the store, %s', (kind) => {
  const store = useStore(kind)

  test('any text is only ever a value', async () => {
    await fc.assert(
      fc.asyncProperty(text, fc.array(text), async (one, many) => {
        const rows = await store.reads.query('SELECT {one:String} AS one, {many:Array(String)} AS many', { one, many })
        expect(rows).toEqual([{ one, many }])
        await writeState(store.writes, [{ collection: 'c', id: 'i', version: 1, value: { one } }])
        expect((await readCollection(store.reads, 'c')).get('i')).toEqual({ one })
      }),
      { seed: 1, numRuns: 40 },
    )
  })

  test.each([
    ['small', 30],
    ['large', 3000],
  ])('tab-separated rows keep any text, and go in all or none, in a %s insert', async (stream, numRuns) => {
    const values = ['\\N', ...fc.sample(text, { seed: 1, numRuns })]
    const lines = inboxLines(stream, values)
    // The embedded engine gets a large insert through a file.
    expect(lines.length > 256 * 1024).toBe(stream === 'large')
    const error = await insertInboxLines(store.writes, [lines, Buffer.from('a\tSECRET\n')]).catch((e) => e)
    expect(error).toMatchObject({ badRows: true, message: expect.not.stringContaining('SECRET') })
    expect(await store.reads.query(`SELECT count() AS rows FROM inbox WHERE stream = '${stream}'`)).toEqual([
      { rows: 0 },
    ])
    await insertInboxLines(store.writes, lines)
    const rows = await store.reads.query(
      `SELECT [turn_id, content_text, document] AS texts, [summary, stamp, metadata, content_layout] AS documents
       FROM inbox WHERE stream = '${stream}' ORDER BY position`,
    )
    expect(rows).toEqual(
      values.map((value) => ({ texts: Array(3).fill(value), documents: Array(4).fill(JSON.stringify({ value })) })),
    )
  })

  test('a statement that fails after its first rows is an error that quotes none of them', async () => {
    const failing = "SELECT throwIf(number = 40000, 'SECRET') FROM numbers(50000) SETTINGS max_block_size = 500"
    await expect(store.reads.query(failing)).rejects.toMatchObject({
      message: 'ClickHouse answered FUNCTION_THROW_IF_VALUE_IS_NON_ZERO.',
    })
  })

  test.each([100_000, 5_000_000])(
    'the rows of a statement that failed after %d bytes reach no other',
    async (bytes) => {
      const failing = `SELECT concat(repeat('SECRET', 50), toString(number)) FROM numbers(100000) SETTINGS max_result_bytes = ${bytes}, max_block_size = 64`
      const fail = (method) =>
        expect(store.reads[method](failing)).rejects.toMatchObject({ kind: 'TOO_MANY_ROWS_OR_BYTES' })
      for (const method of ['query', 'command']) {
        await fail(method)
        await fail(method)
        expect(await store.reads.query("SELECT 'own' AS row -- a comment")).toEqual([{ row: 'own' }])
      }
    },
  )

  test('a batch of the longest ids fits in one parameter', async () => {
    const ids = Array.from({ length: 5000 }, (_, index) => String(index).padEnd(256, 'x'))
    expect(await store.reads.query('SELECT length({ids:Array(String)}) AS n', { ids })).toEqual([{ n: 5000 }])
  })

  test('migrations run once, and a newer schema is refused', async () => {
    await store.prepare()
    await store.reopen()
    expect(await store.reads.query('SELECT version FROM schema_migrations ORDER BY version')).toEqual(MIGRATED)
    await store.writes.insert({ table: 'schema_migrations', columns: ['version'] }, jsonLines([{ version: 99 }]))
    await store.reopen()
    await expect(store.prepare()).rejects.toThrow(/schema version 99 .* upgrade agent-audit/)
  })

  test('a bad row fails its whole insert, and the error does not quote it', async () => {
    const rows = jsonLines([{ version: 5 }, { version: 'SECRET' }])
    const error = await store.writes.insert({ table: 'schema_migrations', columns: ['version'] }, rows).catch((e) => e)
    expect(error.badRows).toBe(true)
    expect(error.message).not.toContain('SECRET')
    expect(await store.reads.query('SELECT version FROM schema_migrations ORDER BY version')).toEqual(MIGRATED)
  })
})
