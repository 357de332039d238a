import { setImmediate as otherWork } from 'node:timers/promises'
import type { TelemetryRecord } from '../../core/model/record.ts'
import type { InboxRow } from '../../core/store/inbox.ts'
import type { Claim } from '../http/memory-budget.ts'
import { LIMITS } from '../limits.ts'
import { Refusal } from '../refusal.ts'
import { Rejection } from './rejection.ts'

export interface PreparedRecords {
  rows: InboxRow[]
  rejections: Rejection[]
}

/** Preparing this many bytes takes a few milliseconds, after which the event loop is given to other requests. */
const BYTES_BETWEEN_PAUSES = 256 * 1024
const BYTES_PER_REJECTION = 256

/**
 * Turns a request's records into journal rows. Throws a Refusal if the rows exceed the size limit or the memory budget.
 */
export async function prepareRecords(
  outcomes: Iterable<TelemetryRecord | Rejection>,
  toRow: (record: TelemetryRecord) => InboxRow,
  claim: Claim,
): Promise<PreparedRecords> {
  const prepared: PreparedRecords = { rows: [], rejections: [] }
  let storedBytes = 0
  let sincePause = 0
  for (const outcome of outcomes) {
    if (outcome instanceof Rejection) {
      prepared.rejections.push(outcome)
      sincePause += BYTES_PER_REJECTION
    } else {
      const row = toRow(outcome)
      storedBytes += row.length
      if (storedBytes > LIMITS.storedBytes) {
        const limit = `${LIMITS.storedBytes / 2 ** 20} MiB`
        throw new Refusal('too_large', `With their resource and scope the records exceed ${limit}; send fewer at once.`)
      }
      claim.take(row.length)
      prepared.rows.push(row)
      sincePause += row.length
    }
    if (sincePause > BYTES_BETWEEN_PAUSES) {
      sincePause = 0
      await otherWork()
    }
  }
  return prepared
}
