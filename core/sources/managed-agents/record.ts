import { hash } from 'node:crypto'
import type { Slot } from '../../model/content.ts'
import type { ChangedBy } from '../../model/facts.ts'
import { type Attributes, setAttribute, type TelemetryRecord, type Value } from '../../model/record.ts'
import { asTime } from '../values.ts'

export const MANAGED_AGENTS = 'managed-agents'

/** What a record may say without content. Each is an id, a number, or a name from the service's vocabulary. */
export const FIELDS = [
  ...['id', 'turn_id', 'position', 'started_at', 'thread_id', 'thread_name', 'thread_parent_id'],
  ...['call_id', 'model', 'block', 'chars', 'input_tokens', 'output_tokens', 'cache_read', 'cache_creation'],
  ...['tool_name', 'tool_kind', 'mcp_server', 'permission', 'policy', 'reason_code', 'is_self_hosted'],
  ...['result', 'is_error', 'error_type', 'retry_status', 'stop_reason', 'changes_tools'],
  ...['outcome_id', 'iteration', 'max_iterations', 'peer_thread_id', 'peer_name'],
  ...['kind', 'resource_id', 'parent_id', 'version_id', 'action', 'actor_type', 'actor_id', 'users'],
  ...['agent_id', 'agent_name', 'agent_version', 'environment_id', 'environment_name'],
  ...['networking', 'allowed_hosts', 'allow_mcp_servers', 'allow_package_managers'],
] as const
export const TEXTS = ['prompt', 'rubric', 'response', 'input', 'output', 'error_message', 'text', 'path'] as const

export type Field = (typeof FIELDS)[number]
export type Fields = Partial<Record<Field, string | number | boolean | string[] | null>>
export type Texts = Partial<Record<Extract<Slot, (typeof TEXTS)[number]>, string | null>>

const PREFIX = 'upstream.'
export const attributeOf = (name: Field | Slot): string => PREFIX + name

/** The names of the records that are no event of the service's. */
export const CHANGE = 'resource_change'
export const POSSIBLE_GAP = 'session.possible_gap'
export const REAPPEARED = 'session.reappeared'
export const USER_NAMED = 'session.user_named'

export interface Reported {
  name: string
  /** In RFC 3339, with all its digits. */
  time: string | null | undefined
  session: string | null
  /** Two records with the same `id` are one, whatever else they say. */
  fields: Fields & { id: string }
  texts?: Texts
  /** Whatever else the service said. All of it is content. */
  rest?: Record<string, unknown>
}

/** The one constructor of this source's records, since the order of their keys is part of the stored format. */
export function managedRecord({ name, time, session, fields, texts, rest = {} }: Reported): TelemetryRecord {
  const named = Object.entries({ ...fields, ...texts }).map(([key, value]) => [PREFIX + key, value] as const)
  const others = Object.entries(rest).map(([key, value]) => {
    const json = typeof value === 'object' && value !== null ? JSON.stringify(value) : value
    // A dot could make the key one that counts as metadata.
    return [key.replaceAll('.', '_').toWellFormed(), json as Value | undefined] as const
  })
  const attributes: Attributes = {}
  for (const [key, value] of [...named, ...others, ['session.id', session] as const].sort(byKey)) {
    if (value !== null && value !== undefined) setAttribute(attributes, key, wellFormed(value))
  }
  return {
    signal: 'log',
    name: name.toWellFormed(),
    // This gives a step one id, however many of its records have come.
    ...(fields.call_id && { span_id: hash('sha256', String(fields.call_id)).slice(0, 16) }),
    time: nanosOf(time),
    attributes,
    resource: { attributes: {} },
    scope: { attributes: {} },
  }
}

export interface Change extends Pick<Reported, 'time' | 'texts'> {
  kind: string
  resource_id: string
  action: string
  /** Tells this change from others of the same action, such as a version's id or a time. */
  occasion?: string
  /** The session that made the change, or that is itself the resource. */
  session?: string | null
  changed_by?: ChangedBy | null
  fields?: Fields
}

export function changeId({ kind, resource_id, action, occasion = '' }: Omit<Change, 'time'>): string {
  return [kind, resource_id, action, occasion].join('/')
}

/** A webhook and a poll that report the same change give the same id, so it counts once. */
export function changeRecord(change: Change): TelemetryRecord {
  const { kind, resource_id, action, time, texts, session = null, changed_by } = change
  const actor = { actor_type: changed_by?.type, actor_id: changed_by?.id }
  const fields = { ...change.fields, id: changeId(change), kind, resource_id, action, ...actor }
  return managedRecord({ name: CHANGE, time, session, fields, texts })
}

/** The digits of a time that come after its milliseconds, as nanoseconds. */
export function nanosPastMillisecond(time: string): number {
  return Number((/:\d\d\.\d{3}(\d{1,6})/.exec(time)?.[1] ?? '').padEnd(6, '0'))
}

/** Neighbouring events are often a microsecond apart, which `Date` would lose. */
export function nanosOf(time: string | null | undefined): string {
  const milliseconds = asTime(time)
  return milliseconds && time ? `${milliseconds}${String(nanosPastMillisecond(time)).padStart(6, '0')}` : '0'
}

function byKey([a]: readonly [string, unknown], [b]: readonly [string, unknown]): number {
  return a < b ? -1 : Number(a > b)
}

function wellFormed(value: Value): Value {
  if (Array.isArray(value)) return value.map(wellFormed)
  return typeof value === 'string' ? value.toWellFormed() : value
}
