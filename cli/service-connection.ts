import type { X509Certificate } from 'node:crypto'
import type { ConnectionOptions } from 'node:tls'
import { localUrl } from '../core/address.ts'
import { errorCode } from '../core/errors.ts'
import type { Settings } from '../core/settings/environment.ts'
import { ownCertificates, type Service } from '../core/tls/served-certificate.ts'

export type Send = (url: string | URL, init?: RequestInit) => Promise<Response>

/** The address of a service on this machine. */
export function ownServiceUrl(settings: Settings, service: Service): string {
  const port = service === 'query' ? settings.queryPort : settings.collectorPort
  return localUrl(settings.host, port, speaksTls(settings, service))
}

/**
 * A fetch that also accepts the very certificate that this installation serves, whoever issued it and for whichever
 * name. Any other certificate must pass the usual checks.
 */
export function serviceFetch(settings: Settings, service: Service): Send {
  if (!speaksTls(settings, service)) return fetch
  let send: Promise<Send> | undefined
  return async (url, init) => {
    send ??= pinningFetch(() => ownCertificates(settings, service))
    return (await send)(url, init)
  }
}

export function isCertificateFault(code: string): boolean {
  return /CERT|SELF_SIGNED|UNABLE_TO/.test(code)
}

/** Says why a request got no answer, to follow the name and address of the service. */
export function whyUnreachable(error: Error): string {
  const code = errorCode(error.cause) ?? 'no answer'
  if (code === 'CERT_HAS_EXPIRED') return 'has an expired certificate; renew it.'
  if (isCertificateFault(code)) {
    return `has a certificate that is not trusted (${code}); name a copy of it in AUDIT_TLS_CERT, or its authority in NODE_EXTRA_CA_CERTS.`
  }
  if (code.startsWith('ERR_SSL')) return `does not speak HTTPS (${code}); check the address and AUDIT_TLS_CERT.`
  return `is not reachable (${code}); is "agent-audit serve" running?`
}

function speaksTls(settings: Settings, service: Service): boolean {
  return Boolean(settings.tlsCert) || ownCertificates(settings, service).length > 0
}

/** The certificates are read for each connection, so that a command that runs for long outlives a renewal. */
async function pinningFetch(certificates: () => X509Certificate[]): Promise<Send> {
  // Imported here rather than at the top, so that commands start quickly with plain HTTP.
  const undici = await import('undici')
  const ordinary = undici.buildConnector({})
  const dispatcher = new undici.Agent({
    connect(target, done) {
      ordinary(target, (...outcome) => {
        const own = isCertificateFault(errorCode(outcome[0]) ?? '') ? certificates() : []
        if (own.length === 0) done(...outcome)
        else undici.buildConnector(acceptingOnly(own))(target, done)
      })
    },
  })
  // Node's fetch is undici's, but the two declare their types separately.
  const send = undici.fetch as unknown as (url: string | URL, init: object) => Promise<Response>
  return (url, init) => send(url, { ...init, dispatcher })
}

/** The server must still prove that it holds the key, and the certificate must be in date. */
function acceptingOnly(own: X509Certificate[]): ConnectionOptions {
  return {
    ca: own.map(String),
    allowPartialTrustChain: true,
    checkServerIdentity: (_host, { raw }) =>
      own.some((certificate) => certificate.raw.equals(raw))
        ? undefined
        : Object.assign(new Error("The certificate is not this installation's."), { code: 'CERT_UNTRUSTED' }),
  }
}
