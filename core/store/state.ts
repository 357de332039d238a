import { type Database, deleteRows, type Inserter, jsonLines } from './database.ts'

/**
 * A write of one small document, addressed by collection and id. Among the writes to one id, the highest version wins.
 */
export interface StateWrite {
  collection: string
  id: string
  version: number
  /** Null deletes. */
  value: object | null
}

export function writeState(database: Inserter, writes: readonly StateWrite[]): Promise<void> {
  const rows = writes.map(({ value, ...key }) => ({ ...key, deleted: value ? 0 : 1, value: JSON.stringify(value) }))
  return database.insert(
    { table: 'state', columns: ['collection', 'id', 'version', 'deleted', 'value'] },
    jsonLines(rows),
  )
}

export async function readState<Value>(database: Database, collection: string, id: string): Promise<Value | undefined> {
  const [row] = await database.query<{ value: string }>(
    'SELECT value FROM state FINAL WHERE collection = {collection:String} AND id = {id:String}',
    { collection, id },
  )
  return row && JSON.parse(row.value)
}

export async function readCollection<Value>(database: Database, collection: string): Promise<Map<string, Value>> {
  const rows = await database.query<{ id: string; value: string }>(
    'SELECT id, value FROM state FINAL WHERE collection = {collection:String} ORDER BY id',
    { collection },
  )
  return new Map(rows.map(({ id, value }) => [id, JSON.parse(value)]))
}

/** Writes a document over whatever is there. It suits documents with one writer, since it reads the version first. */
export async function replaceState(
  database: Database,
  collection: string,
  id: string,
  value: object | null,
): Promise<void> {
  const isIt = 'collection = {collection:String} AND id = {id:String}'
  const [row] = await database.query<{ latest: number }>(`SELECT max(version) AS latest FROM state WHERE ${isIt}`, {
    collection,
    id,
  })
  const next = (row?.latest ?? 0) + 1
  // Only a change from outside leaves a version so high that it cannot be counted past.
  if (!Number.isSafeInteger(next)) await deleteRows(database, 'state', isIt, { collection, id })
  await writeState(database, [{ collection, id, version: Number.isSafeInteger(next) ? next : 1, value }])
}
