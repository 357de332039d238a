import type { FactsOf } from '../model/facts.ts'
import { isPlainName } from '../model/names.ts'
import type { TelemetryRecord } from '../model/record.ts'
import { COMMON_METADATA_KEYS, type Source } from './source.ts'
import { asName, outcomeOf, piecesOf, type Reported } from './values.ts'

const slots: Source['slots'] = new Map()

/**
 * The fallback for any other service. Its records are kept whole, and all but a few common attributes count as content.
 */
export const unknownSource: Source = {
  owns: () => true,
  metadataKeys: new Set(COMMON_METADATA_KEYS),
  slots,
  isEventName: () => false,
  read(record) {
    const facts = unmappedFacts(record, asName(record.name) ?? asName(record.attributes['event.name']), {})
    const turn_id = record.trace_id ?? null
    return { source: 'other', form: facts.name ?? '', turn_id, call_id: null, traits: [], claimed: null, facts }
  },
  pieces: (record) => piecesOf(record, slots, () => 'whole'),
}

export function unmappedFacts(record: TelemetryRecord, name: string | null, reported: Reported): FactsOf<'other'> {
  const service = asName(record.resource.attributes['service.name'])
  return { type: 'other', ...outcomeOf(record, reported), name: isPlainName(name ?? '') ? name : null, service }
}
