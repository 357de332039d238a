import type { LogFormat } from '../row.ts'

/** Stands for the gateway's master key, and so for nobody. */
const PLACEHOLDER = 'default_user_id'

/** LiteLLM's spend logs and its StandardLoggingPayload. Its `session_id` is its own, and no key. */
export const liteLlm: LogFormat = {
  name: 'litellm',
  recognises: (row) => row.has('starttime') && row.has('requesteripaddress', 'calltype', 'enduser', 'metadata', 'user'),
  read(row) {
    const metadata = row.nested('metadata')
    const headers = row.nested('hiddenparams').nested('additionalheaders')
    // The caller chooses `end_user`, so the owner of the key comes first.
    const users = [metadata.text('userapikeyuserid'), row.text('user'), row.text('enduser')]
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
