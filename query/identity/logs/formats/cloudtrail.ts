import type { LogFormat } from '../row.ts'
import { personInArn } from './aws-principal.ts'
import { isRefusal, NOT_A_PERSON, REFUSED } from './refusal.ts'

const BEDROCK = /^bedrock(-mantle|-runtime)?\.amazonaws\.com$/
const MODEL_CALL = /^(InvokeModel|Converse|CreateInference$)/

/** CloudTrail's files, its event history and `lookup-events`. Other calls than to a model say nothing about the add-in. */
export const cloudTrail: LogFormat = {
  name: 'cloudtrail',
  recognises: (row) => row.has('eventsource') && row.has('eventname') && row.has('eventtime'),
  read(row) {
    const event = row.has('cloudtrailevent') ? row.nested('cloudtrailevent') : row
    if (!BEDROCK.test(event.text('eventsource') ?? '') || !MODEL_CALL.test(event.text('eventname') ?? '')) {
      return 'it is not a call to a model'
    }
    if (isRefusal(event.text('errorcode'))) return REFUSED
    const caller = event.nested('useridentity')
    // The event history's CSV has only the last part of the ARN.
    const name = caller.text('username') ?? event.text('username')
    const arn = event.at('useridentity', 'arn') ?? (name && `arn:aws:sts:::assumed-role//${name}`)
    const userId = caller.at('sessioncontext', 'sourceidentity') ?? personInArn(arn)
    if (arn && !userId) return NOT_A_PERSON
    return {
      time: event.text('eventtime'),
      zone: 'utc',
      rowId: event.text('eventid'),
      userId,
      address: event.text('sourceipaddress'),
      userAgent: event.text('useragent'),
    }
  },
}
