import { rfc3339 } from '../../core/clock.ts'
import { mergedFacts } from '../records/step-groups.ts'
import { stepIdOf } from '../records/step-id.ts'
import type { FiledRecord } from '../records/stored-records.ts'
import type { SessionSummary } from './summary.ts'

const WEB_TOOLS = ['web_fetch', 'web_search']

/**
 * Remembers, of a managed agent's session, the earliest reads and the latest ways out, since they can arrive in either
 * order. `step` is the record's step so far: a refused call has a result too, and only its other records say so.
 */
export function watchConnector(watch: SessionSummary['watch'], record: FiledRecord, step: FiledRecord[]): void {
  const facts = mergedFacts(step)
  const time = rfc3339(Math.min(...step.map(({ description }) => description.start)))
  const place = { id: record.eventId, turn_id: record.description.turn_id, step_id: stepIdOf(step), time }
  const earliest = (known: string | undefined): string => (known && known < time ? known : time)

  if (facts.type === 'resource_change') {
    const isWrite = facts.kind === 'memory' && (facts.action === 'created' || facts.action === 'modified')
    if (isWrite && time >= (watch.memory_write?.time ?? '')) watch.memory_write = place
  }
  if (facts.type !== 'tool_call' || facts.approval === 'rejected' || facts.approval === 'deferred') return
  const isWeb = facts.owner === 'first_party' && WEB_TOOLS.includes(facts.name ?? '')
  if (isWeb || facts.mcp_server) watch.first_outside_read = earliest(watch.first_outside_read)
  // A custom tool is the firm's own code, and a web page is not one of its documents.
  if (facts.mcp_server && time > (watch.third_party?.time ?? '')) watch.third_party = place
  if (!isWeb && facts.read_write === 'read' && facts.success) watch.first_read = earliest(watch.first_read)
}
