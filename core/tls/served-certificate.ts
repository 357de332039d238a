import { X509Certificate } from 'node:crypto'
import { readFileSync } from 'node:fs'
import { rm } from 'node:fs/promises'
import { join } from 'node:path'
import { writeFileDurably } from '../durable-file.ts'
import type { Settings } from '../settings/environment.ts'

export type Service = 'collector' | 'query'

const fileOf = ({ dataDir }: Settings, service: Service): string => join(dataDir, `${service}-certificate.pem`)

/**
 * Notes in the data directory which certificate a service presents, or that it presents none. Commands need this
 * because AUDIT_TLS_CERT may hold a renewal that the service has not taken.
 */
export async function noteServedCertificate(
  settings: Settings,
  service: Service,
  certificate: X509Certificate | undefined,
): Promise<void> {
  const file = fileOf(settings, service)
  if (!certificate) return rm(file, { force: true })
  await writeFileDurably(file, certificate.toString())
}

/** The certificates by which a command knows a service of this installation. There are none with plain HTTP. */
export function ownCertificates(settings: Settings, service: Service): X509Certificate[] {
  return [fileOf(settings, service), settings.tlsCert].flatMap((file) => {
    try {
      return file ? [new X509Certificate(readFileSync(file))] : []
    } catch {
      // A missing or half-written file vouches for no server.
      return []
    }
  })
}
