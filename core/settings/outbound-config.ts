import { z } from 'zod'

// What sinks and connectors have in common.

export const outboundName = z.string().regex(/^[\w-]{1,64}$/, 'must be letters, digits, - and _')
export const outboundUrl = z
  .url({ protocol: /^https?$/, error: 'must be an http:// or https:// URL' })
  .transform((text) => text.replace(/\/+$/, ''))
export const outboundSecret = z.string().regex(/^[ -~]+$/, 'must be printable ASCII')

export const CLEAR_TEXT_ERROR =
  'http:// sends credentials and events in the clear; use https://, or set allow_http: true'

export function isEncryptedOrAllowed({ url, allow_http }: { url: string; allow_http: boolean }): boolean {
  return allow_http || /^(https:|http:\/\/(127\.0\.0\.1|localhost|\[::1\])(:|\/|$))/.test(url)
}
