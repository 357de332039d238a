import type { FastifyRequest } from 'fastify'
import { isLoopback, isLoopbackUrl, localUrl } from '../../core/address.ts'
import type { Settings } from '../../core/settings/environment.ts'

const PROXY_HEADER = /^(forwarded|via|x-real-ip|x-forwarded-.*|x-original-.*)$/

/** The `otlp_endpoint` for add-ins on other machines. The listening address is no substitute: it is seldom theirs. */
export function remoteEndpoint({ publicUrl }: Settings): string | undefined {
  return publicUrl && !isLoopbackUrl(publicUrl) ? publicUrl : undefined
}

/** The reply overrides the manifest, so an address that the caller cannot reach would lose all of its records. */
export function endpointFor(request: FastifyRequest, settings: Settings): string | undefined {
  if (!isFromThisMachine(request)) return remoteEndpoint(settings)
  const port = request.socket.localPort ?? settings.collectorPort
  return settings.publicUrl ?? localUrl(settings.host, port, Boolean(settings.tlsCert))
}

/**
 * A proxy on this machine connects from loopback too, so any trace of one counts, whether or not it is trusted. A bare
 * nginx adds no header, but closes each connection, which no browser asks for.
 */
function isFromThisMachine({ socket, headers, raw }: FastifyRequest): boolean {
  return (
    isLoopback(socket.remoteAddress) &&
    isLoopbackUrl(`http://${headers.host}`) &&
    !Object.keys(headers).some((name) => PROXY_HEADER.test(name)) &&
    raw.httpVersion !== '1.0' &&
    headers.connection?.toLowerCase() !== 'close'
  )
}
