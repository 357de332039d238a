import { lookup } from 'node:dns/promises'
import ipaddr from 'ipaddr.js'
import { isLoopbackUrl } from '../core/address.ts'
import { errorCode } from '../core/errors.ts'
import { isCertificateFault } from './service-connection.ts'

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
/** An Entra token that lists 200 groups. nginx allows a header 8 KB by default. */
const LARGE_TOKEN_BYTES = 12 * 1024

const GATEWAY_ADVICE: Record<number, string> = {
  502: "The proxy cannot reach the collector. Check that it runs, and the proxy's address for it: host, port, and http or https.",
  503: 'The proxy has no collector to send to. Check that it runs, and that the health check in the proxy asks for /readyz.',
  504: "The proxy timed out waiting for the collector. Check the proxy's address for it, and any firewall between them.",
}

/** The proxy answered in place of the collector, so the reply says nothing about CORS, logins or limits. */
class GatewayError extends Error {}

const result = (check: string, advice: string | false | undefined, status: Result['status'] = 'failed'): Result =>
  advice ? { check, status, advice } : { check, status: 'ok', advice: null }

/**
 * Sends the requests that the add-in's browser would send, and checks the replies. The exports are empty, so nothing is
 * stored.
 */
export async function* examine(endpoint: Endpoint): AsyncGenerator<Result> {
  try {
    yield* checks(endpoint)
  } catch (error) {
    if (!(error instanceof GatewayError)) throw error
    yield result('Collector', error.message)
  }
}

async function* checks({ url, origin, token }: Endpoint): AsyncGenerator<Result> {
  const { hostname, protocol, pathname } = new URL(url)
  const request = (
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
  const send = (...parts: Parameters<typeof request>): Promise<Response> => request(...parts).then(pastGateway)
  const post = (bearer: string, body = '{}', path?: string): Promise<Response> =>
    send('POST', { authorization: `Bearer ${bearer}`, 'content-type': 'application/json' }, body, path)
  const lacksCors = ({ headers }: Response): boolean =>
    ![origin, '*'].includes(headers.get('access-control-allow-origin') ?? '')

  if (/\/v1\/(traces|logs)$/.test(pathname))
    return yield result(
      'Address',
      'Remove /v1/traces or /v1/logs from the address; the add-in appends the path itself.',
    )
  yield result(
    'HTTPS',
    protocol !== 'https:' &&
      'Browsers on other machines refuse plain HTTP; set AUDIT_TLS_CERT and AUDIT_TLS_KEY, or put a proxy with TLS in front.',
    isLoopbackUrl(url) ? 'warning' : 'failed',
  )

  let preflight: Response
  try {
    const addresses = await lookup(hostname.replace(/[[\]]/g, ''), { all: true })
    const inside = addresses.find(({ address }) => ipaddr.process(address).range() !== 'unicast')
    const advice = `${inside?.address} is private, so Chrome and Edge ask each user for Local Network Access. Use a public address, or set the policy LocalNetworkAccessAllowedForUrls.`
    yield result('Public address', inside && advice, 'warning')
    preflight = await request('OPTIONS', {
      'access-control-request-method': 'POST',
      'access-control-request-headers': 'authorization,content-type',
    })
  } catch (error) {
    return yield unreachable(errorCode((error as Error).cause) ?? errorCode(error) ?? 'timed out')
  }
  if (protocol === 'https:') yield result('Certificate', false)
  await pastGateway(preflight)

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

  const bootstrap = await request('GET', {}, undefined, '/bootstrap/endpoint')
  const offer = (await bootstrap.json().catch(() => null)) as { otlp_endpoint?: string | null } | null
  const offered = bootstrap.ok ? offer?.otlp_endpoint : undefined
  if (offered !== undefined) yield bootstrapEndpoint(offered, url)
  // A small token has just got through, so even a gateway error here is about the size.
  const oversized = await request(
    'POST',
    { authorization: `Bearer ${'x'.repeat(LARGE_TOKEN_BYTES)}`, 'content-type': 'application/json' },
    '{}',
  ).catch(() => undefined)
  yield result(
    'Large token',
    oversized?.status !== stranger.status &&
      `A token of 12 KB got ${oversized?.status ?? 'no answer'}, so users in many Entra groups cannot call /bootstrap. Allow 32 KB of headers in the proxy (nginx: large_client_header_buffers 4 32k).`,
    offered === undefined ? 'warning' : 'failed',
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
  const large = await post(token, `{${' '.repeat(LARGE_BYTES)}}`).catch((error: unknown) => {
    if (error instanceof GatewayError) throw error
  })
  yield result(
    'Body limit',
    !large?.ok &&
      `A body of 2 MB got ${large?.status ?? 'no answer'}. Allow 20 MB in the proxy (nginx: client_max_body_size 20m).`,
  )
}

/** The collector's own 503 explains itself, and unlike a proxy's it lets the browser read Retry-After. */
async function pastGateway(reply: Response): Promise<Response> {
  const advice = GATEWAY_ADVICE[reply.status]
  if (!advice) return reply
  const isOwn = reply.status === 503 && reply.headers.get('access-control-expose-headers') === 'Retry-After'
  const said = isOwn ? ((await reply.json().catch(() => null)) as { message?: string } | null) : null
  throw new GatewayError(`It answers ${reply.status}. ${said?.message ?? advice}`)
}

/** `offered` is the address that /bootstrap would give this machine, which overrides the manifest's. */
function bootstrapEndpoint(offered: string | null, url: string): Result {
  const check = 'Bootstrap endpoint'
  const fix = "Set AUDIT_PUBLIC_URL to the collector's public address."
  if (offered && isLoopbackUrl(offered) && !isLoopbackUrl(url)) {
    return result(check, `/bootstrap gives add-ins the loopback address ${offered}, so their records are lost. ${fix}`)
  }
  if (!offered || isLoopbackUrl(offered)) {
    const advice = `AUDIT_PUBLIC_URL is unset or a loopback address, so /bootstrap gives other machines no otlp_endpoint, and their records arrive only if the manifest has one. ${fix}`
    return result(check, advice, 'warning')
  }
  const advice = `/bootstrap sends add-ins to ${offered} instead. Check that address too, or correct AUDIT_PUBLIC_URL.`
  return result(check, offered !== url && advice, 'warning')
}

function unreachable(code: string): Result {
  if (code === 'CERT_HAS_EXPIRED') return result('Certificate', 'It has expired; renew it.')
  if (code === 'ERR_TLS_CERT_ALTNAME_INVALID')
    return result('Certificate', 'It was issued for another host name; get a certificate for this one.')
  if (isCertificateFault(code)) {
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
