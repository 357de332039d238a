import { createPrivateKey, X509Certificate } from 'node:crypto'
import { readFile } from 'node:fs/promises'
import { createSecureContext } from 'node:tls'
import { errorCode, PlainError } from '../errors.ts'

/** A certificate chain and its private key, as PEM text. */
export interface KeyPair {
  cert: string
  key: string
}

export async function readKeyPair(certFile: string, keyFile: string): Promise<KeyPair> {
  const read = (file: string, setting: string): Promise<string> =>
    readFile(file, 'utf8').catch((error: unknown) => {
      throw new PlainError(`The file that ${setting} names cannot be read (${errorCode(error)}).`)
    })
  return { cert: await read(certFile, 'AUDIT_TLS_CERT'), key: await read(keyFile, 'AUDIT_TLS_KEY') }
}

/** Returns the server's own certificate, or throws a sentence that says why the pair cannot be served. */
export function checkKeyPair(pair: KeyPair): X509Certificate {
  const incomplete = 'AUDIT_TLS_CERT must name a complete certificate chain in PEM format.'
  const count = (marker: string): number => pair.cert.split(marker).length
  if (count('-----BEGIN') !== count('-----END')) throw new PlainError(incomplete)
  const certificate = orRefuse(() => new X509Certificate(pair.cert), incomplete)
  const key = orRefuse(
    () => createPrivateKey({ key: pair.key, passphrase: '' }),
    'AUDIT_TLS_KEY must name a private key in PEM format, without a passphrase.',
  )
  // OpenSSL accepts a key of another type than the certificate's, and then fails every handshake.
  if (!certificate.checkPrivateKey(key)) {
    throw new PlainError('The key in AUDIT_TLS_KEY does not belong to the first certificate in AUDIT_TLS_CERT.')
  }
  orRefuse(() => createSecureContext(pair), 'OpenSSL refuses the chain in AUDIT_TLS_CERT; it is damaged or too weak.')
  return certificate
}

function orRefuse<Value>(make: () => Value, sentence: string): Value {
  try {
    return make()
  } catch {
    throw new PlainError(sentence)
  }
}
