import type { Pieces, Slot } from '../model/content.ts'
import type { Description } from '../model/description.ts'
import type { Gist } from '../model/gist.ts'
import type { TelemetryRecord, Value } from '../model/record.ts'
import type { Metadata } from '../model/split.ts'

/** What an adapter reads from a record. The rest of a description is the same for every source. */
export type Reading = Pick<Description, 'source' | 'form' | 'turn_id' | 'call_id' | 'traits' | 'claimed' | 'facts'> &
  Pick<Description, 'pairs_in_order' | 'loose_key' | 'order' | 'part_of' | 'is_hook' | 'reply' | 'fails_turn'> &
  Pick<Description, 'is_reply_block' | 'connector'> & {
    /** The record's session, if the source does not name it `session.id`. */
    session_id?: string | null
    /** The record's duration is that of something else, so the record starts at its own time. */
    is_instant?: boolean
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
  read(metadata: Metadata): Reading
  /** Receives the whole record, on its arrival. */
  gist?(record: TelemetryRecord): Gist | undefined
  /** Release 0.1.0 did not know the source, and stored its records as those of an unknown service. */
  wasUnknown?: true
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
