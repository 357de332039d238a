import type { Config } from './config.ts'
import { credentials, forgetCredentials } from './credentials.ts'
import type { Outcome } from './deliver.ts'

const TIMEOUT_MS = 60_000
/** A firewall answers 403 to text that looks like an attack, and the collector 408 to a body that takes too long. */
const MAY_BLAME_BODY = [400, 403, 408, 413]

export async function postEvents(config: Config, stateFolder: string, body: string): Promise<Outcome> {
  try {
    const reply = await fetch(`${config.collectorUrl}/v1/hooks`, {
      method: 'POST',
      headers: { ...(await credentials(config, stateFolder, Date.now())), 'content-type': 'application/x-ndjson' },
      body,
      redirect: 'error',
      signal: AbortSignal.timeout(TIMEOUT_MS),
    })
    // The collector's 200 has no body. One that has is from something in between, such as a sign-in page.
    if ((await reply.text()) === '' && reply.status === 200) return 'accepted'
    if (reply.status === 401) forgetCredentials(stateFolder)
    return MAY_BLAME_BODY.includes(reply.status) ? 'refused' : 'failed'
  } catch {
    return 'failed'
  }
}
