import type { X509Certificate } from 'node:crypto'
import type { Server } from 'node:https'
import type { TlsOptions } from 'node:tls'
import type { FastifyInstance } from 'fastify'
import { type Clock, DAY, rfc3339, SECOND, systemTime } from '../clock.ts'
import { PlainError } from '../errors.ts'
import type { Logger } from '../log.ts'
import { type Loop, startLoop } from '../loop.ts'
import { createRateLimit } from '../rate-limit.ts'
import type { Settings } from '../settings/environment.ts'
import { checkKeyPair, type KeyPair, readKeyPair } from './key-pair.ts'
import { noteServedCertificate, type Service } from './served-certificate.ts'

export interface ServerTls {
  /** Undefined for plain HTTP. */
  options: TlsOptions | undefined
  /** Gives the app's server each renewed certificate, for as long as it listens. */
  followRenewals(app: FastifyInstance): void
}

/** The files are polled, because a watcher misses the swapped symbolic links of certbot and Kubernetes. */
const POLL_MS = SECOND
const HANDSHAKE_MS = 10 * SECOND
const EXPIRY_NOTICE_MS = 7 * DAY

const isSame = (one: KeyPair, other: KeyPair): boolean => one.cert === other.cert && one.key === other.key

export async function serverTls(
  service: Service,
  { settings, log, clock }: { settings: Settings; log: Logger; clock: Clock },
): Promise<ServerTls> {
  const { tlsCert, tlsKey } = settings
  if (!tlsCert || !tlsKey) {
    await noteServedCertificate(settings, service, undefined)
    return { options: undefined, followRenewals: () => {} }
  }
  const read = (): Promise<KeyPair> => readKeyPair(tlsCert, tlsKey)
  let served = await read()
  let certificate = checkKeyPair(served)
  let lastRead = served
  await noteServedCertificate(settings, service, certificate)
  const oncePerDay = createRateLimit(SECOND / DAY, 1)

  function isInDate({ validFrom, validTo }: X509Certificate): boolean {
    return Date.parse(validFrom) <= systemTime(clock) && systemTime(clock) <= Date.parse(validTo)
  }

  async function renew(server: Server): Promise<void> {
    const pair = await read()
    // A chain that is written one certificate at a time looks complete in between, so wait until the files rest.
    const hasSettled = isSame(pair, lastRead)
    lastRead = pair
    if (!hasSettled || isSame(pair, served)) return
    const renewed = checkKeyPair(pair)
    if (!isInDate(renewed) && isInDate(certificate)) {
      throw new PlainError('The certificate in AUDIT_TLS_CERT has expired, or is not valid yet.')
    }
    server.setSecureContext(pair)
    certificate = renewed
    await noteServedCertificate(settings, service, renewed)
    served = pair
    log.info({ service, expires: rfc3339(Date.parse(renewed.validTo)) }, 'Serving the renewed certificate')
  }

  async function pass(server: Server): Promise<number> {
    const expiry = Date.parse(certificate.validTo)
    if (expiry - systemTime(clock) < EXPIRY_NOTICE_MS && oncePerDay('')) {
      log.warn({ service, expires: rfc3339(expiry) }, 'The certificate has expired or soon will; renew it')
    }
    await renew(server)
    return POLL_MS
  }

  return {
    options: { ...served, handshakeTimeout: HANDSHAKE_MS },
    followRenewals(app) {
      let loop: Loop | undefined
      app.server.once('listening', () => {
        loop = startLoop({ name: 'Loading the renewed certificate', log, pass: () => pass(app.server as Server) })
      })
      app.addHook('onClose', async () => loop?.stop())
    },
  }
}
