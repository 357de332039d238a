import { MINUTE, SECOND } from '../../../core/clock.ts'
import type { SinkConfigOf } from '../../../core/settings/sinks-config.ts'
import { lineOf } from '../../feed/formats/formats.ts'
import { type Answer, errorName, faultOf, jsonIn, type Post } from '../http.ts'
import { type Sink, SinkFault } from '../sink.ts'

/** Azure Monitor's Logs Ingestion API. It accepts or rejects each request as a whole. */
export function sentinelSink(config: SinkConfigOf<'sentinel'>, post: Post): Sink {
  const url = `${config.url}/dataCollectionRules/${config.rule_id}/streams/${config.stream}?api-version=2023-01-01`
  let token: { value: string; renewAt: number } | undefined

  async function signIn(signal: AbortSignal): Promise<string> {
    if (token && performance.now() < token.renewAt) return token.value
    const { client_id, client_secret, authority, tenant_id, audience } = config
    const form = { grant_type: 'client_credentials', client_id, client_secret, scope: `${audience}//.default` }
    const headers = { 'content-type': 'application/x-www-form-urlencoded' }
    const answer = await post(
      `${authority}/${tenant_id}/oauth2/v2.0/token`,
      headers,
      `${new URLSearchParams(form)}`,
      signal,
    )
    const granted = jsonIn<{ access_token: string; expires_in: number; error: string }>(answer)
    if (!granted.access_token) {
      const { kind, retryAfterMs } = faultOf(answer)
      const cause = errorName(granted.error) || answer.status
      throw new SinkFault(kind, `Entra gave no token (${cause}); check client_id and client_secret.`, retryAfterMs)
    }
    const life = Number(granted.expires_in ?? 600) * SECOND
    token = { value: granted.access_token, renewAt: performance.now() + life - Math.min(life / 2, 5 * MINUTE) }
    return token.value
  }

  async function upload(body: string, signal: AbortSignal): Promise<Answer> {
    const headers = { authorization: `Bearer ${await signIn(signal)}`, 'content-type': 'application/json' }
    const answer = await post(url, headers, body, signal)
    if (answer.status === 401) token = undefined
    return answer
  }

  return {
    encode: (event) => lineOf(event, 'sentinel'),
    async deliver(items, signal) {
      const body = `[${items.map(({ text }) => text).join(',')}]`
      const first = await upload(body, signal)
      const answer = first.status === 401 ? await upload(body, signal) : first
      if (answer.status === 204) return {}
      throw faultOf(answer, errorName(jsonIn<{ error: { code?: string } }>(answer).error?.code))
    },
  }
}
