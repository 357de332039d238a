import type { Pieces, Slot } from '../model/content.ts'
import type { Description } from '../model/description.ts'
import type { TelemetryRecord, Value } from '../model/record.ts'

/** What an adapter reads from a record. The rest of a description is the same for every source. */
export type Reading = Pick<
  Description,
  'source' | 'form' | 'turn_id' | 'call_id' | 'traits' | 'claimed' | 'facts' | 'pairs_in_order' | 'order' | 'part_of'
> & {
  /** By default a span ranks before a log record. */
  rank?: number
  /** The record's time in milliseconds, if it has a more reliable one than its OTLP time field. */
  time?: number
}

/** Maps one product's records to sessions, turns and steps. */
export interface Source {
  /** Looks at metadata only, so that it gives the same answer for a stored record. */
  owns(record: TelemetryRecord): boolean
  /** The attributes known to hold no content, wherever they appear in a record. Every other attribute is content. */
  metadataKeys: ReadonlySet<string>
  /** Whether an attribute of a span's event is metadata for its value, though its key is not in `metadataKeys`. */
  isEventMetadata?(event: string, key: string, value: Value): boolean
  /** The attributes that hold a known piece of content. No setting can make these metadata. */
  slots: ReadonlyMap<string, Slot>
  /** The attributes that hold content but have no slot. No setting can make these metadata either. */
  otherContent?: readonly string[]
  /** What the sender puts in place of content that it leaves out. */
  blank?: string
  isEventName(body: string): boolean
  /** Receives the record with its content already removed. */
  read(metadata: TelemetryRecord): Reading
  pieces(record: TelemetryRecord): Pieces
}

/** The attributes that are metadata in every product's records. */
export const COMMON_METADATA_KEYS = [
  'service.name',
  'service.version',
  'telemetry.sdk.name',
  'telemetry.sdk.language',
  'telemetry.sdk.version',
  'audit.bootstrap_id',
  'event.name',
  'exception.type',
  'session.id',
]
