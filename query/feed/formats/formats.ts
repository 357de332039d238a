import type { FormatName } from '../../../core/settings/sinks-config.ts'
import type { FeedEvent } from '../feed.ts'
import { toCef } from './cef.ts'
import { toEcs } from './ecs.ts'
import { toOcsf } from './ocsf.ts'
import { toSentinel } from './sentinel.ts'

/** A format gives an object, or a line of text. */
export const FORMATS: Record<FormatName, (event: FeedEvent) => object | string> = {
  native: (event) => event,
  ocsf: toOcsf,
  ecs: toEcs,
  cef: toCef,
  sentinel: toSentinel,
}

/**
 * The event as one line, without a line feed. Unicode line separators are escaped, because some readers split lines at
 * them.
 */
export function lineOf(event: FeedEvent, format: FormatName): string {
  const formatted = FORMATS[format](event)
  if (typeof formatted === 'string') return formatted
  const escaped = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`
  return JSON.stringify(formatted).replace(/[\u0085\u2028\u2029]/g, escaped)
}
