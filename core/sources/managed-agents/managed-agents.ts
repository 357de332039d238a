import type { Slot } from '../../model/content.ts'
import type { Facts } from '../../model/facts.ts'
import type { Metadata } from '../../model/split.ts'
import type { User } from '../../model/user.ts'
import type { Reading, Source } from '../source.ts'
import { asCount, asMilliseconds, asName, asUser, piecesOf } from '../values.ts'
import { type FieldReader, factsOf } from './facts.ts'
import { attributeOf, FIELDS, MANAGED_AGENTS, nanosPastMillisecond, TEXTS } from './record.ts'

const SLOTS = new Map<string, Slot>(TEXTS.map((slot) => [attributeOf(slot), slot]))

/** A confirmation settles what a tool use left open, and a request's end has its totals. */
const MOST_COMPLETE = new Set(['user.tool_confirmation', 'span.model_request_end'])
const POSITIONS = 1e9

export const managedAgentsSource: Source = {
  // Only a connector's stamp selects this adapter.
  owns: () => false,
  metadataKeys: new Set(['session.id', ...FIELDS.map(attributeOf)]),
  slots: SLOTS,
  isEventName: () => false,
  read,
  pieces: (record) => piecesOf(record, SLOTS, () => 'whole'),
}

function read(record: Metadata): Reading {
  const field: FieldReader = (name) => record.attributes[attributeOf(name)]
  const facts = factsOf(record, field)
  const block = asCount(field('block'))
  const startedAt = asName(field('started_at'))
  const nanos = startedAt === null ? Number(record.time.slice(-6)) : nanosPastMillisecond(startedAt)
  const users = field('users')
  return {
    source: MANAGED_AGENTS,
    form: block === null ? record.name : `${record.name} ${field('id')}`,
    rank: MOST_COMPLETE.has(record.name) ? 0 : record.name.endsWith('_result') ? 2 : 1 + (block ?? 0),
    time: asMilliseconds(record.time) ?? undefined,
    order: nanos * POSITIONS + (asCount(field('position')) ?? 0),
    turn_id: asName(field('turn_id')),
    call_id: asName(field('call_id')),
    traits: [],
    claimed: null,
    facts,
    connector: { id: String(field('id')), users: Array.isArray(users) ? users.flatMap(userNamed) : [] },
    ...(block !== null && { is_reply_block: true }),
    ...(endsTurn(facts, field) && { fails_turn: true }),
  }
}

function endsTurn({ type, error }: Facts, field: FieldReader): boolean {
  return type === 'other' && error !== null && field('retry_status') !== 'retrying'
}

function userNamed(value: unknown): User[] {
  const name = String(value)
  const user = name.includes('@') ? asUser(null, name) : asUser(name, null)
  return user ? [user] : []
}
