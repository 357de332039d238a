import type { LogFormat } from '../row.ts'
import { isRefusal, REFUSED } from './refusal.ts'

/** The user id that LiteLLM logs for the gateway's master key. It identifies nobody. */
const PLACEHOLDER = 'default_user_id'

/**
 * LiteLLM's spend logs and its StandardLoggingPayload. LiteLLM's `session_id` is unrelated to the add-in's, so it is
 * not used for matching.
 */
export const liteLlm: LogFormat = {
  name: 'litellm',
  recognises: (row) => row.has('starttime') && row.has('requesteripaddress', 'calltype', 'enduser', 'metadata', 'user'),
  read(row) {
    const metadata = row.nested('metadata')
    const headers = row.nested('hiddenparams').nested('additionalheaders')
    const error = row.has('errorinformation') ? row.nested('errorinformation') : metadata.nested('errorinformation')
    if (isRefusal(error.text('errorcode')) || /^Authentication/.test(error.text('errorclass') ?? '')) return REFUSED
    // The caller can set `end_user` to anything, so the key's owner is preferred. After a failure, nothing shows that
    // the caller even had a key.
    const hasFailed = (row.text('status') ?? metadata.text('status'))?.toLowerCase() === 'failure'
    const users = [metadata.text('userapikeyuserid'), row.text('user'), hasFailed ? undefined : row.text('enduser')]
    return {
      time: row.text('starttime'),
      userId: users.find((user) => user && user !== PLACEHOLDER),
      email: metadata.text('userapikeyuseremail'),
      address: row.text('requesteripaddress') ?? metadata.text('requesteripaddress'),
      userAgent: row.text('useragent') ?? metadata.text('useragent'),
      requestIds: [row.text('requestid', 'id'), headers.text('llmproviderrequestid')],
    }
  },
}
