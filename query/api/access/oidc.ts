import * as client from 'openid-client'
import { holdsAny, readClaims, type SignedIn } from '../../../core/entra/claims.ts'
import { outboundFetch } from '../../../core/outbound.ts'
import type { Role, SignInConfig } from '../../../core/settings/sign-in-config.ts'

/** What the browser keeps between leaving for the provider and coming back. */
export interface Attempt {
  state: string
  nonce: string
  verifier: string
}

export interface Provider {
  begin(redirectUri: string): Promise<{ url: URL; attempt: Attempt }>
  finish(callbackUrl: URL, attempt: Attempt): Promise<SignedIn>
}

/** The authorization code flow with PKCE. The provider is first contacted when somebody signs in. */
export function openIdProvider(oidc: NonNullable<SignInConfig['oidc']>, proxy: string | undefined): Provider {
  const { issuer, client_id, client_secret } = oidc
  const options = {
    timeout: 10,
    execute: [client.enableNonRepudiationChecks, ...(issuer.startsWith('http:') ? [client.allowInsecureRequests] : [])],
    [client.customFetch]: outboundFetch({ proxy }) as unknown as client.CustomFetch,
  }
  let discovered: client.Configuration | undefined
  const configuration = async (): Promise<client.Configuration> => {
    discovered ??= await client.discovery(new URL(issuer), client_id, client_secret, undefined, options)
    return discovered
  }

  return {
    async begin(redirect_uri) {
      const attempt = {
        state: client.randomState(),
        nonce: client.randomNonce(),
        verifier: client.randomPKCECodeVerifier(),
      }
      const url = client.buildAuthorizationUrl(await configuration(), {
        redirect_uri,
        scope: 'openid profile email',
        state: attempt.state,
        nonce: attempt.nonce,
        code_challenge: await client.calculatePKCECodeChallenge(attempt.verifier),
        code_challenge_method: 'S256',
      })
      return { url, attempt }
    },
    async finish(callbackUrl, { state, nonce, verifier }) {
      const checks = { expectedState: state, expectedNonce: nonce, pkceCodeVerifier: verifier }
      const claims = (await client.authorizationCodeGrant(await configuration(), callbackUrl, checks)).claims()
      const signedIn = readClaims({ ...claims })
      return { ...signedIn, user: { ...signedIn.user, id: signedIn.user.id ?? claims?.sub ?? null } }
    },
  }
}

export function rolesOf({ groups, roles }: SignedIn, known: Role[]): Role[] {
  return known.filter((role) => holdsAny(role.groups, groups ?? []) || holdsAny(role.app_roles, roles))
}
