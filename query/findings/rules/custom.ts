import type { CustomRule } from '../../../core/settings/evidence-config.ts'
import { CLASSES, fold } from '../../../core/text/folding.ts'
import type { TextRule } from '../rule.ts'

const IS_SPACED_LETTER = new RegExp(`^(?![${CLASSES.unspaced}])[\\p{L}\\p{N}\\p{M}]$`, 'u')
/** A letter of a script without spaces ends a word as a space does. */
const BREAK = `[^\\pL\\pN\\pM]|[${CLASSES.unspaced}]`

export function customRule({ name, title, severity, keywords = [], pattern }: CustomRule): TextRule<string> {
  const rule = { name, title: title ?? `A match for ${name}`, severity }
  return pattern ? { ...rule, pattern, reads: 'sent' } : { ...rule, pattern: anyKeyword(keywords), reads: 'folded' }
}

/**
 * A keyword matches as a whole word at each end where it has a letter of a script with spaces. Keywords with the same
 * ends share one pair of breaks, because a class of all letters is too large to repeat a thousand times.
 */
function anyKeyword(keywords: string[]): string {
  const byEnds = new Map<string, string[]>()
  for (const keyword of keywords.map((one) => fold(one).trim()).filter(Boolean)) {
    const characters = [...keyword]
    const start = IS_SPACED_LETTER.test(characters[0] ?? '') ? `(?:^|${BREAK})` : ''
    const end = IS_SPACED_LETTER.test(characters.at(-1) ?? '') ? `(?:$|${BREAK})` : ''
    const ends = JSON.stringify([start, end])
    byEnds.set(ends, [...(byEnds.get(ends) ?? []), keyword.replace(/[!-/:-@[-^`{-~]/g, '\\$&')])
  }
  const groups = [...byEnds].map(([ends, words]) => (JSON.parse(ends) as string[]).join(`(?:${words.join('|')})`))
  return groups.join('|') || '[^\\s\\S]'
}
