import { errors, type JWTVerifyGetKey, jwtVerify } from 'jose'
import { type Clock, systemTime } from '../../core/clock.ts'
import { readClaims, type SignedIn } from '../../core/entra/claims.ts'
import type { Logger } from '../../core/log.ts'
import { outboundFetch } from '../../core/outbound.ts'
import type { EntraConfig } from '../../core/settings/bootstrap-config.ts'
import type { Settings } from '../../core/settings/environment.ts'
import { tenantKeys } from './tenant-keys.ts'

/** Why a call is not answered with a configuration. It never quotes the token. */
export class TokenFault extends Error {
  readonly reason: keyof typeof FAULTS

  constructor(reason: keyof typeof FAULTS) {
    super(FAULTS[reason])
    this.reason = reason
  }
}

const FAULTS = {
  missing_token: 'The request has no Entra token; the manifest needs entra_sso=1.',
  malformed_token: 'The token is not a JWT signed with RS256.',
  bad_signature: "The token is not signed by one of the tenant's keys.",
  wrong_issuer: 'The token is from another tenant or cloud.',
  wrong_audience: 'The token is for another app; check entra.client_id and entra.scopes.',
  expired: 'The token has expired, or is not valid yet.',
  missing_scope: 'The token lacks a scope in entra.scopes.',
  no_user: 'The token names no user.',
  keys_unavailable: "The tenant's signing keys cannot be fetched; try again.",
}

const US_GOVERNMENT = { keys: 'login.microsoftonline.us', v2: 'login.microsoftonline.us', v1: 'sts.windows.net' }
const CLOUDS: Record<EntraConfig['cloud'], typeof US_GOVERNMENT> = {
  commercial: { keys: 'login.microsoftonline.com', v2: 'login.microsoftonline.com', v1: 'sts.windows.net' },
  'us-gov-high': US_GOVERNMENT,
  'us-gov-dod': US_GOVERNMENT,
  china: { keys: 'login.chinacloudapi.cn', v2: 'login.partner.microsoftonline.cn', v1: 'sts.chinacloudapi.cn' },
}

const CLAIM_FAULTS: Record<string, keyof typeof FAULTS> = {
  iss: 'wrong_issuer',
  aud: 'wrong_audience',
  exp: 'expired',
  nbf: 'expired',
}

export function entraValidator(
  tenant: string,
  settings: Settings,
  log: Logger,
  clock: Clock,
): (token: string) => Promise<SignedIn> {
  const { cloud, client_id, scopes, audiences, issuers } = settings.config.entra
  const hosts = CLOUDS[cloud]
  const keysUrl = settings.entraJwksUrl ?? `https://${hosts.keys}/${tenant}/discovery/v2.0/keys`
  const keys = withFaults(tenantKeys(keysUrl, outboundFetch({ proxy: settings.httpsProxy }), log, clock))
  // The version 1 issuer and the api:// audience occur only in access tokens, so they are accepted only if scopes are
  // set.
  const expected = {
    issuer: issuers ?? [`https://${hosts.v2}/${tenant}/v2.0`, ...(scopes ? [`https://${hosts.v1}/${tenant}/`] : [])],
    audience: audiences ?? [client_id, ...(scopes ? [`api://${client_id}`] : [])],
    algorithms: ['RS256'],
    requiredClaims: ['exp'],
    clockTolerance: 5,
  }

  return async (token) => {
    // Entra dates its tokens by the true time, so a correction of this machine's clock must count at once.
    const currentDate = new Date(systemTime(clock))
    const { payload } = await jwtVerify(token, keys, { ...expected, currentDate }).catch(explain)
    const granted = typeof payload.scp === 'string' ? payload.scp.split(' ') : []
    if (scopes?.some((scope) => !granted.includes(scope))) throw new TokenFault('missing_scope')
    const signedIn = readClaims(payload)
    if (!signedIn.user.id || payload.idtyp === 'app') throw new TokenFault('no_user')
    return signedIn
  }
}

function withFaults(keys: JWTVerifyGetKey): JWTVerifyGetKey {
  return async (header, token) => {
    try {
      return await keys(header, token)
    } catch (error) {
      const isTokenAtFault =
        error instanceof errors.JWKSNoMatchingKey || error instanceof errors.JWKSMultipleMatchingKeys
      throw new TokenFault(isTokenAtFault ? 'bad_signature' : 'keys_unavailable')
    }
  }
}

function explain(error: unknown): never {
  if (error instanceof TokenFault) throw error
  if (error instanceof errors.JWSSignatureVerificationFailed) throw new TokenFault('bad_signature')
  const aboutClaim = error instanceof errors.JWTClaimValidationFailed || error instanceof errors.JWTExpired
  throw new TokenFault((aboutClaim && CLAIM_FAULTS[error.claim]) || 'malformed_token')
}
