import { sendersTurnId } from '../model/connector-key.ts'
import type { Slot } from '../model/content.ts'
import type { Description } from '../model/description.ts'
import { type Attributes, setAttribute, type TelemetryRecord } from '../model/record.ts'
import type { Metadata } from '../model/split.ts'
import type { Stamp } from '../model/stamp.ts'
import { claudeCodeSource, coworkSource } from './claude-code/claude-code.ts'
import { codeBuddySource } from './codebuddy/codebuddy.ts'
import { hookSource } from './hooks/hooks.ts'
import { managedAgentsSource } from './managed-agents/managed-agents.ts'
import { officeSource } from './office/office.ts'
import type { Source } from './source.ts'
import { unknownSource } from './unknown.ts'
import { asMilliseconds, asName, asText } from './values.ts'

const SOURCES: readonly Source[] = [hookSource, officeSource, coworkSource, claudeCodeSource, codeBuddySource]
/** The stamp picks these, so nobody can imitate one by naming a service. */
const CONNECTED_SOURCES = { 'managed-agents': managedAgentsSource }

/** The placeholders that senders write in place of content that they withhold. */
export const BLANKS = SOURCES.flatMap(({ blank }) => blank ?? [])

export function sourceOf(record: TelemetryRecord, { connector }: Stamp): Source {
  if (connector) return CONNECTED_SOURCES[connector.type]
  return SOURCES.find((source) => source.owns(record)) ?? unknownSource
}

/** The slot that an attribute fills, according to the first source that knows the attribute. */
export function slotOf(key: string): Slot | undefined {
  return [...SOURCES, ...Object.values(CONNECTED_SOURCES)].find(({ slots }) => slots.has(key))?.slots.get(key)
}

export function describeRecord(metadata: Metadata, stamp: Stamp, receivedAt: number): Description {
  const source = sourceOf(metadata, stamp)
  const reading = source.read(metadata)
  const { form, turn_id, call_id, traits, pairs_in_order, order, part_of, claimed, facts } = reading
  const { signal, attributes, resource } = metadata
  const time = reading.time ?? asMilliseconds(metadata.time) ?? asMilliseconds(metadata.observed_time) ?? receivedAt
  const duration = reading.is_instant ? 0 : (facts.duration_ms ?? 0)
  return {
    source: reading.source,
    signal,
    form,
    rank: reading.rank ?? Number(signal === 'log'),
    session_id: reading.session_id ?? asName(attributes['session.id']) ?? asName(resource.attributes['session.id']),
    turn_id: sendersTurnId(turn_id),
    span_id: metadata.span_id ?? null,
    is_root: signal === 'span' && !metadata.parent_span_id,
    // A log record is written when its step ends.
    start: signal === 'span' ? time : Math.max(0, time - duration),
    end: signal === 'span' ? time + duration : time,
    call_id,
    traits,
    pairs_in_order,
    order,
    part_of,
    claimed,
    loose_key: reading.loose_key,
    is_hook: reading.is_hook,
    reply: reading.reply,
    is_reply_block: reading.is_reply_block,
    connector: reading.connector,
    fails_turn: reading.fails_turn,
    bootstrap_id: asName(resource.attributes['audit.bootstrap_id']),
    labels: labelsOf(metadata, source),
    facts,
  }
}

/**
 * Returns the attributes that the customer listed in `metadata_attributes`. They are recognised as the ones that remain
 * in the metadata although the source does not know them.
 */
function labelsOf(metadata: TelemetryRecord, source: Source): Attributes | null {
  let labels: Attributes | null = null
  for (const { attributes } of [metadata.resource, metadata]) {
    for (const key of Object.keys(attributes)) {
      if (source.metadataKeys.has(key)) continue
      const value = attributes[key] ?? null
      labels ??= {}
      setAttribute(labels, key, typeof value === 'number' || typeof value === 'boolean' ? value : asName(asText(value)))
    }
  }
  return labels
}
