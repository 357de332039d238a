import type { Facts } from '../model/facts.ts'
import type { Reading } from './source.ts'

/** The values used to decide whether two records describe the same step. */
export function matchingKeys(facts: Facts, turnId: string | null): Pick<Reading, 'call_id' | 'traits'> {
  switch (facts.type) {
    case 'prompt':
      return { call_id: turnId, traits: ['prompt'] }
    case 'model_call':
      // Calls made directly to a model provider often have no request id, so the model name is the fallback.
      return { call_id: facts.request_id, traits: [facts.model ?? ''] }
    case 'tool_call':
      return { call_id: facts.tool_call_id, traits: [facts.name ?? ''] }
    default:
      return { call_id: null, traits: [] }
  }
}
