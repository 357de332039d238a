import { lookup } from 'node:dns/promises'
import ipaddr from 'ipaddr.js'
import { errorCode } from '../core/errors.ts'

export interface Result {
  check: string
  status: 'ok' | 'warning' | 'failed'
  /** What is wrong, and the fix. */
  advice: string | null
}

export interface Endpoint {
  url: string
  origin: string
  token: string | undefined
}

const PATIENCE_MS = 10_000
/** Twice nginx's default limit, and more than any one span. */
const LARGE_BYTES = 2 * 1024 * 1024

const result = (check: string, advice: string | false | undefined, status: Result['status'] = 'failed'): Result =>
  advice ? { check, status, advice } : { check, status: 'ok', advice: null }

/**
 * Sends the requests that the add-in's browser would send, and checks the replies. The exports are empty, so nothing is
 * stored.
 */
export async function* examine({ url, origin, token }: Endpoint): AsyncGenerator<Result> {
  const { hostname, protocol, pathname } = new URL(url)
  const send = (
    method: string,
    headers: Record<string, string>,
    body?: string,
    path = '/v1/traces',
  ): Promise<Response> =>
    fetch(url + path, {
      method,
      headers: { origin, ...headers },
      body,
      redirect: 'manual',
      signal: AbortSignal.timeout(PATIENCE_MS),
    })
  const post = (bearer: string, body = '{}', path?: string): Promise<Response> =>
    send('POST', { authorization: `Bearer ${bearer}`, 'content-type': 'application/json' }, body, path)
  const lacksCors = ({ headers }: Response): boolean =>
    ![origin, '*'].includes(headers.get('access-control-allow-origin') ?? '')

  if (/\/v1\/(traces|logs)$/.test(pathname))
    return yield result(
      'Address',
      'Remove /v1/traces or /v1/logs from the address; the add-in appends the path itself.',
    )
  const isLocal = /^(localhost$|127\.|\[::1\])/.test(hostname)
  yield result(
    'HTTPS',
    protocol !== 'https:' && 'Browsers on other machines refuse plain HTTP; put a proxy with TLS in front.',
    isLocal ? 'warning' : 'failed',
  )

  let preflight: Response
  try {
    const addresses = await lookup(hostname.replace(/[[\]]/g, ''), { all: true })
    const inside = addresses.find(({ address }) => ipaddr.process(address).range() !== 'unicast')
    const advice = `${inside?.address} is private, so Chrome and Edge ask each user for Local Network Access. Use a public address, or set the policy LocalNetworkAccessAllowedForUrls.`
    yield result('Public address', inside && advice, 'warning')
    preflight = await send('OPTIONS', {
      'access-control-request-method': 'POST',
      'access-control-request-headers': 'authorization,content-type',
    })
  } catch (error) {
    return yield unreachable(errorCode((error as Error).cause) ?? errorCode(error) ?? 'timed out')
  }
  if (protocol === 'https:') yield result('Certificate', false)

  const stranger = await post('not-the-token')
  const redirect = [preflight, stranger].find(({ status }) => status >= 300 && status < 400)
  yield result(
    'No redirects',
    redirect &&
      `It answers ${redirect.status}, which a browser does not follow here. Use the final address, and exempt it from any login page.`,
  )
  if (redirect) return
  yield result('Preflight', preflightAdvice(preflight, lacksCors(preflight), origin))
  yield result(
    'A wrong token is refused',
    stranger.status !== 401 && `It got ${stranger.status} and not 401, so something other than the collector answers.`,
  )
  yield result(
    'CORS on errors',
    lacksCors(stranger) &&
      'Errors lack Access-Control-Allow-Origin. Let the proxy pass the headers of error replies through.',
  )
  if (!token) return yield result('Token', 'There is no ingest token to test; set AUDIT_INGEST_TOKEN.')

  const [traces, logs] = [await post(token), await post(token, '{}', '/v1/logs')]
  const tokenAdvice =
    traces.status === 401
      ? 'It was refused. Check AUDIT_INGEST_TOKEN, and that the proxy passes Authorization on.'
      : `An export got ${traces.status}.`
  yield result('Token', !traces.ok && tokenAdvice)
  if (!traces.ok) return
  yield result('Log records', !logs.ok && `/v1/logs got ${logs.status}; route it the same way as /v1/traces.`)
  yield result(
    'CORS on replies',
    lacksCors(traces) &&
      'The reply lacks Access-Control-Allow-Origin, or has it twice, so the add-in resends every span. The proxy must not remove or add this header.',
  )
  yield result(
    'Cache-Control',
    /no-store/i.test(traces.headers.get('cache-control') ?? '') &&
      'no-store makes Chromium stop exporting after 64 KB. Remove it in the proxy.',
  )
  const large = await post(token, `{${' '.repeat(LARGE_BYTES)}}`).catch(() => undefined)
  yield result(
    'Body limit',
    !large?.ok &&
      `A body of 2 MB got ${large?.status ?? 'no answer'}. Allow 20 MB in the proxy (nginx: client_max_body_size 20m).`,
  )
}

function unreachable(code: string): Result {
  if (code === 'CERT_HAS_EXPIRED') return result('Certificate', 'It has expired; renew it.')
  if (code === 'ERR_TLS_CERT_ALTNAME_INVALID')
    return result('Certificate', 'It was issued for another host name; get a certificate for this one.')
  if (/CERT|SELF_SIGNED|UNABLE_TO/.test(code)) {
    return result(
      'Certificate',
      `It is not trusted (${code}). Serve the whole chain; if your browsers trust a company authority, name its file in NODE_EXTRA_CA_CERTS and run this again.`,
    )
  }
  return result('Connection', `Nothing answers (${code}). Check the name, the port and the firewall.`)
}

function preflightAdvice({ ok, status, headers }: Response, lacksCors: boolean, origin: string): string | false {
  if (!ok) return `OPTIONS got ${status}. It carries no token, so the proxy must pass it through without a login.`
  if (lacksCors)
    return `It does not allow ${origin}. Add that to AUDIT_ALLOWED_ORIGINS, and let the collector answer OPTIONS.`
  const allowed = headers.get('access-control-allow-headers')?.toLowerCase() ?? ''
  const isEnough = allowed.includes('authorization') && /content-type|\*/.test(allowed)
  return (
    !isEnough &&
    'It does not allow Authorization and Content-Type by name; * does not cover Authorization. Let the collector answer OPTIONS.'
  )
}
