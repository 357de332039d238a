import type { LogFormat, Row } from '../row.ts'
import { personInArn } from './aws-principal.ts'
import { isRefusal, NOT_A_PERSON, REFUSED } from './refusal.ts'

/** CloudWatch Logs gives the record as a string under `message`. */
const recordOf = (row: Row): Row => (row.has('schematype') ? row : row.nested('message'))

/** Bedrock's model invocation log. It has no address, so a row matches only by the id of its response. */
export const bedrock: LogFormat = {
  name: 'bedrock',
  recognises: (row) => recordOf(row).has('schematype') && recordOf(row).has('modelid', 'identity', 'identityarn'),
  read(row) {
    const record = recordOf(row)
    if (isRefusal(record.text('errorcode'))) return REFUSED
    const arn = record.at('identity', 'arn')
    const userId = personInArn(arn)
    if (arn && !userId) return NOT_A_PERSON
    const body = record.nested('output').nested('outputbodyjson')
    return {
      time: record.text('timestamp'),
      zone: 'utc',
      rowId: record.text('requestid'),
      userId,
      // A streamed response is logged as a list of events, of which the first has the id.
      requestIds: [body.text('id') ?? body.at('0', 'message', 'id') ?? record.text('outputoutputbodyjsonid')],
    }
  },
}
