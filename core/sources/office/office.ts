import type { Facts } from '../../model/facts.ts'
import type { TelemetryRecord } from '../../model/record.ts'
import { matchingKeys } from '../matching.ts'
import type { Source } from '../source.ts'
import { unmappedFacts } from '../unknown.ts'
import { asUser, sentName } from '../values.ts'
import { OFFICE_METADATA_KEYS, OFFICE_SLOTS } from './attributes.ts'
import { editsIn, isEditDecision } from './edits.ts'
import { compaction, fileUpload, modelCall, prompt, reportedBy, toolCall } from './facts.ts'
import { officePieces } from './pieces.ts'

const SERVICE = 'office-agent'
const LOG_PREFIX = 'office_agent.'

const FORMS = new Map<string, (record: TelemetryRecord) => Facts>([
  ['agent.query', prompt],
  ['agent.stream', modelCall],
  ['agent.tool_execution', toolCall],
  ['agent.compaction', compaction],
  ['file.upload', fileUpload],
  ['office_agent.user_prompt', prompt],
  ['office_agent.api_request', (record) => modelCall(record, true)],
  ['office_agent.api_error', (record) => modelCall(record, false)],
  ['office_agent.assistant_response', modelCall],
  ['office_agent.tool_result', toolCall],
])

const isEventName = (body: string): boolean => body.startsWith(LOG_PREFIX) && FORMS.has(body)

/** Claude's add-in for Excel, Word, PowerPoint and Outlook. */
export const officeSource: Source = {
  // A customer's resource attributes can override the service name, so the scope and the record's name are checked too.
  owns: (record) =>
    record.resource.attributes['service.name'] === SERVICE ||
    record.scope.name?.startsWith(SERVICE) === true ||
    ('agent.surface' in record.attributes && FORMS.has(formOf(record) ?? '')) ||
    sentName(record, isEventName)?.startsWith(LOG_PREFIX) === true,
  metadataKeys: OFFICE_METADATA_KEYS,
  isEventMetadata: isEditDecision,
  slots: OFFICE_SLOTS,
  isEventName,
  read(record) {
    const form = formOf(record)
    const facts =
      FORMS.get(form ?? '')?.(record) ?? unmappedFacts(record, sentName(record, isEventName), reportedBy(record))
    const edits = editsIn(record)
    if (edits) facts.edits = edits
    const turn_id = record.trace_id ?? null
    const claimed = asUser(record.attributes['user.account_uuid'], record.attributes['user.email'])
    return { source: SERVICE, form: form ?? '', turn_id, ...matchingKeys(facts, turn_id), claimed, facts }
  },
  pieces: officePieces,
}

function formOf(record: TelemetryRecord): string | null {
  const name = sentName(record, isEventName)
  return name === null || record.signal === 'span' || name.startsWith(LOG_PREFIX) ? name : LOG_PREFIX + name
}
