import type { TelemetryRecord } from '../../core/model/record.ts'
import { LIMITS } from '../limits.ts'
import { Refusal } from '../refusal.ts'
import { list, type Message, message } from './fields.ts'
import { decodeResource, decodeScope } from './records.ts'
import { Rejection } from './rejection.ts'
import type { Signal } from './signals.ts'

/**
 * Yields each record of an export request, or a Rejection in its place. A bad resource or scope rejects every record
 * under it. A group whose records cannot be listed counts as one rejected record.
 */
export function* decodeRecords(request: Message, signal: Signal): Generator<TelemetryRecord | Rejection> {
  const resourceGroups = attempt(() => list(request[signal.resources]))
  if (resourceGroups instanceof Rejection) throw new Refusal('malformed', `${signal.resources} must be a list.`)
  let count = 0
  const counted = <Outcome>(outcome: Outcome): Outcome => {
    if (++count > LIMITS.records)
      throw new Refusal('too_large', `A request may hold at most ${LIMITS.records} records.`)
    return outcome
  }

  for (const resourceGroup of resourceGroups) {
    const scopeGroups = attempt(() => list(message(resourceGroup)[signal.scopes]))
    if (scopeGroups instanceof Rejection) {
      yield counted(scopeGroups)
      continue
    }
    if (scopeGroups.length === 0) continue
    const resource = attempt(() => decodeResource(message(resourceGroup)))
    for (const scopeGroup of scopeGroups) {
      const records = attempt(() => list(message(scopeGroup)[signal.records]))
      if (records instanceof Rejection) {
        yield counted(records)
        continue
      }
      if (records.length === 0) continue
      const scope = attempt(() => decodeScope(message(scopeGroup)))
      for (const record of records) {
        if (resource instanceof Rejection) yield counted(resource)
        else if (scope instanceof Rejection) yield counted(scope)
        else yield counted(attempt(() => signal.decode(record, resource, scope)))
      }
    }
  }
}

function attempt<Result>(decode: () => Result): Result | Rejection {
  try {
    return decode()
  } catch (error) {
    if (error instanceof Rejection) return error
    throw error
  }
}
