import { once } from 'node:events'
import { createServer } from 'node:http'
import type { AddressInfo } from 'node:net'
import { type CryptoKey, exportJWK, generateKeyPair, type JWTPayload, SignJWT } from 'jose'
import { DEFAULT_CLIENT_ID } from '../../core/settings/bootstrap-config.ts'

export const TENANT_ID = '00000000-0000-4000-8000-00000000de30'

/** Stands in for Entra: it serves its signing keys on loopback and signs whatever it is asked to. */
export interface Tenant {
  environment: { AUDIT_ENTRA_TENANT_ID: string; AUDIT_ENTRA_JWKS_URL: string }
  /** An ID token for the add-in, issued at `now`, with these claims on top. */
  sign(claims: JWTPayload, now?: number): Promise<string>
  rotateKey(): Promise<void>
  close(): void
}

export async function startTenant(): Promise<Tenant> {
  const keys: object[] = []
  let signer = await newKey()

  async function newKey(): Promise<{ kid: string; privateKey: CryptoKey }> {
    const { publicKey, privateKey } = await generateKeyPair('RS256')
    const kid = `key-${keys.length}`
    keys.push({ ...(await exportJWK(publicKey)), kid, use: 'sig' })
    return { kid, privateKey }
  }

  const server = createServer((_request, reply) => reply.end(JSON.stringify({ keys })))
  await once(server.listen(0, '127.0.0.1'), 'listening')
  const { port } = server.address() as AddressInfo
  return {
    environment: { AUDIT_ENTRA_TENANT_ID: TENANT_ID, AUDIT_ENTRA_JWKS_URL: `http://127.0.0.1:${port}/keys` },
    sign(claims, now = Date.now()) {
      const iat = Math.floor(now / 1000)
      const issued = { iss: `https://login.microsoftonline.com/${TENANT_ID}/v2.0`, aud: DEFAULT_CLIENT_ID, iat }
      return new SignJWT({ ...issued, exp: iat + 3600, ...claims })
        .setProtectedHeader({ alg: 'RS256', kid: signer.kid })
        .sign(signer.privateKey)
    },
    async rotateKey() {
      signer = await newKey()
    },
    close: () => server.close().closeAllConnections(),
  }
}
