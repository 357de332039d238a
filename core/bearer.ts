import { hash, timingSafeEqual } from 'node:crypto'

export function bearerToken(authorization: string | undefined): string | undefined {
  return authorization?.match(/^Bearer +(\S+) *$/i)?.[1]
}

/** Returns a constant-time comparison with the secret, so that timing reveals nothing about it. */
export function secretMatcher(secret: string): (candidate: string) => boolean {
  const expected = hash('sha256', secret, 'buffer')
  return (candidate) => timingSafeEqual(hash('sha256', candidate, 'buffer'), expected)
}
