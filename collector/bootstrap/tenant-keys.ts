import { setTimeout as sleep } from 'node:timers/promises'
import { createLocalJWKSet, errors, type JSONWebKeySet, type JWTVerifyGetKey } from 'jose'
import { type Clock, DAY, HOUR, MINUTE, SECOND } from '../../core/clock.ts'
import { errorCode, PlainError } from '../../core/errors.ts'
import type { Logger } from '../../core/log.ts'
import type { Fetch } from '../../core/outbound.ts'
import { createRateLimit } from '../../core/rate-limit.ts'

class KeysUnavailable extends Error {}

const FRESH_MS = HOUR
/** Microsoft advises keeping the last good keys for this long. */
const KEPT_MS = DAY
/** Anyone can send a token with an unknown key, so fetches are at least this far apart. */
const REFETCH_MS = SECOND
const RETRY_MS = MINUTE
const TIMEOUT_MS = 4 * SECOND

/** The tenant's signing keys. A failed fetch never replaces the last good set. */
export function tenantKeys(url: string, fetch: Fetch, log: Logger, clock: Clock): JWTVerifyGetKey {
  let good: { find: JWTVerifyGetKey; at: number } | undefined
  let failedAt: number | undefined
  let fetching: Promise<void> | undefined
  let nextFetch = 0
  const mayWarn = createRateLimit(1 / 60, 1)

  async function fetchKeys(): Promise<void> {
    const wait = Math.min(REFETCH_MS, nextFetch - performance.now())
    if (wait > 0) await sleep(wait)
    try {
      good = { find: await download(url, fetch), at: clock() }
      failedAt = undefined
    } catch (err) {
      failedAt = clock()
      if (isWithin(KEPT_MS) && mayWarn(''))
        log.warn({ err }, "Entra's signing keys cannot be refreshed; the last good ones are kept for 24 hours")
    }
    nextFetch = performance.now() + REFETCH_MS
  }

  function refresh(): Promise<void> {
    fetching ??= fetchKeys().finally(() => {
      fetching = undefined
    })
    return fetching
  }

  function isWithin(age: number): boolean {
    return good !== undefined && clock() - good.at < age
  }

  return async (header, token) => {
    const mustFetch = !isWithin(failedAt === undefined ? FRESH_MS : KEPT_MS)
    if (mustFetch) await refresh()
    // During an outage the retries run in the background, so that callers do not each wait for a timeout.
    else if (failedAt !== undefined && clock() - failedAt >= RETRY_MS) void refresh()
    if (!good || !isWithin(KEPT_MS)) throw new KeysUnavailable()
    try {
      return await good.find(header, token)
    } catch (error) {
      if (!(error instanceof errors.JWKSNoMatchingKey)) throw error
      if (!mustFetch) await refresh()
      // The key may be a new one of the tenant's, so the token cannot be called forged.
      if (failedAt !== undefined) throw new KeysUnavailable()
      return good.find(header, token)
    }
  }
}

async function download(url: string, fetch: Fetch): Promise<JWTVerifyGetKey> {
  const reply = await fetch(url, { signal: AbortSignal.timeout(TIMEOUT_MS) }).catch((error: Error) => {
    throw new PlainError(`The key server does not answer (${errorCode(error.cause) ?? 'timed out'}).`)
  })
  const body = (await reply.json().catch(() => null)) as JSONWebKeySet | null
  if (reply.status !== 200 || !Array.isArray(body?.keys) || !body.keys.some((key) => key?.kty === 'RSA' && key.n)) {
    throw new PlainError(`The key server answered ${reply.status}, without signing keys.`)
  }
  return createLocalJWKSet(body)
}
