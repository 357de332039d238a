import { CONNECTOR_KEY_PREFIX } from '../../core/model/connector-key.ts'
import { attributeOf, CHANGE, type Field } from '../../core/sources/managed-agents/record.ts'
import type { Database } from '../../core/store/database.ts'
import type { RecordAddress } from './stored-records.ts'
import type { Condition } from './text-match.ts'

// Changes to resources, as conditions on the table `records`. A change has no turn, so its turn id is its own key.

/** The ids are tested first, which spares reading the metadata of records that came from no connector. */
export const IS_CHANGE = `startsWith(turn_id, '${CONNECTOR_KEY_PREFIX}') AND turn_id = event_id
  AND JSONExtractString(metadata, 'name') = '${CHANGE}'`

export const changeField = (name: Field): string => `JSONExtractString(metadata, 'attributes', '${attributeOf(name)}')`

/** The resource that was changed, and the store or vault that holds it. */
export const CHANGED_RESOURCES = `[${changeField('resource_id')}, ${changeField('parent_id')}]`

export const HAS_CONTENT = "content_status = 'present' AND content_text != ''"

/** The changes to a resource and to all that it holds. */
export function ofResource(id: string): Condition {
  return { sql: `${IS_CHANGE} AND has(${CHANGED_RESOURCES}, {resource:String})`, parameters: { resource: id } }
}

/** The changes with these keys, found by the table's order. `sessions` must list the sessions they are filed under. */
export function withKeys(sessions: readonly string[], turns: readonly string[]): Condition {
  const sql = 'session_id IN {sessions:Array(String)} AND turn_id IN {turns:Array(String)}'
  return { sql, parameters: { sessions: [...new Set(['', ...sessions])], turns } }
}

export function atAddresses(changes: readonly RecordAddress[]): Condition {
  return withKeys(
    changes.map(({ session_id }) => session_id),
    changes.map(({ turn_id }) => turn_id),
  )
}

/** An erasure lists its changes, and its event must stay small enough for a SIEM. */
const CHANGES_AT_ONCE = 200

/** The changes that meet a condition and still have content, a page at a time in ledger order. */
export async function* changesWithContent(
  database: Database,
  { sql, parameters }: Condition,
): AsyncGenerator<RecordAddress[]> {
  for (let page: RecordAddress[] | undefined; !page || page.length === CHANGES_AT_ONCE; ) {
    page = await database.query<RecordAddress>(
      `SELECT DISTINCT session_id, turn_id, sequence FROM records
       WHERE ${sql} AND ${HAS_CONTENT} AND sequence > {after:UInt64}
       ORDER BY sequence LIMIT ${CHANGES_AT_ONCE}`,
      { ...parameters, after: page?.at(-1)?.sequence ?? 0 },
    )
    if (page.length > 0) yield page
  }
}
