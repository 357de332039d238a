import type { LogFormat } from '../row.ts'
import { NOT_A_PERSON, REFUSED } from './refusal.ts'

const MODEL_CALL = /aiplatform\..*(Predict|GenerateContent)$/
/** The codes that Google's APIs give for PERMISSION_DENIED and UNAUTHENTICATED. */
const REFUSALS = ['7', '16']

/** Google Cloud's audit logs for Vertex AI, as JSON or as the Logs Explorer's CSV. */
export const vertex: LogFormat = {
  name: 'vertex',
  recognises: (row) => row.has('protopayload', 'protopayloadmethodname'),
  read(row) {
    const payload = row.nested('protopayload')
    const field = (...path: string[]): string | undefined =>
      payload.at(...path) ?? row.text(`protopayload${path.join('')}`)
    if (!MODEL_CALL.test(field('methodname') ?? '')) return 'it is not a call to a model'
    if (REFUSALS.includes(field('status', 'code') ?? '')) return REFUSED
    // Someone who signs in through workforce identity federation has a subject and no email address.
    const subject = field('authenticationinfo', 'principalsubject')?.match(/\/workforcePools\/.*\/subject\/(.+)/)?.[1]
    const userId = field('authenticationinfo', 'principalemail') ?? subject
    if (userId?.endsWith('.gserviceaccount.com')) return NOT_A_PERSON
    return {
      time: row.text('timestamp'),
      zone: 'utc',
      userId,
      address: field('requestmetadata', 'callerip'),
      userAgent: field('requestmetadata', 'callersupplieduseragent'),
    }
  },
}
