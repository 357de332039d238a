import { CLASSES, JSON_ESCAPE, unescapeJson } from './folding.ts'

const UNSEEN = new RegExp(`[\\p{Cc}\ufffd${CLASSES.invisible}]`, 'u')

/**
 * Tool text for people to read: in JSON, whole or cut short, an escape becomes its character. One that stands for an
 * invisible or a control character stays, since it would otherwise hide or reorder text.
 */
export function withoutJsonEscapes(text: string): string {
  if (!/^\s*[[{"]/.test(text)) return text
  return text.replace(JSON_ESCAPE, (sequence) => {
    const characters = unescapeJson(sequence)
    return sequence.startsWith('\\u') && UNSEEN.test(characters) ? sequence : characters.replace('\r', '')
  })
}
