import type { AddressInfo } from 'node:net'
import { Server as TlsServer } from 'node:tls'
import type { FastifyInstance } from 'fastify'
import { localUrl } from './address.ts'
import { errorCode, PlainError } from './errors.ts'

/**
 * Starts listening and returns the URL. `portSetting` is the variable that the error names if the port is unavailable.
 */
export async function listen(app: FastifyInstance, host: string, port: number, portSetting: string): Promise<string> {
  await app.ready()
  const isSecure = app.server instanceof TlsServer
  try {
    // For "localhost", Fastify starts a second server, which would never get a renewed certificate.
    await app.listen({ host: isSecure && host === 'localhost' ? '127.0.0.1' : host, port, backlog: 4096 })
  } catch (error) {
    const code = errorCode(error)
    if (code === 'EADDRINUSE') throw new PlainError(`Port ${port} is already in use; free it or set ${portSetting}.`)
    if (code === 'EACCES') throw new PlainError(`This user may not listen on port ${port}; set ${portSetting}.`)
    throw new PlainError(`This machine cannot listen on ${host} (${code}); check AUDIT_HOST.`)
  }
  return localUrl(host, (app.server.address() as AddressInfo).port, isSecure)
}
