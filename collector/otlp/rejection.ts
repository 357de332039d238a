import { LIMITS } from '../limits.ts'

/** Why one record is left out while the rest of its request is kept. */
export class Rejection extends Error {
  readonly reason: string

  constructor(reason: string, message: string) {
    super(message)
    this.reason = reason
  }
}

// These are created once and shared, because capturing a stack for each of many bad records would cost more than
// decoding them.
export const REJECTIONS = {
  invalidId: new Rejection('invalid_id', 'a span needs a trace id of 16 bytes and a span id of 8, neither all zeros'),
  malformed: new Rejection('malformed', 'the record, its resource or its scope cannot be decoded'),
  tooDeep: new Rejection('too_deep', `a value is nested more than ${LIMITS.valueDepth} levels deep`),
  tooManyParts: new Rejection(
    'too_many_parts',
    `a record has more than ${LIMITS.recordParts} values, events and links`,
  ),
}
