import { JSON_ESCAPE, unescapeJson } from '../../../core/text/folding.ts'
import { type MaskedKind, placeholderFor } from '../../../core/text/placeholders.ts'
import { findSecrets } from './find-secrets.ts'
import { pauseIfBusy } from './pause.ts'
import { isJson, type JsonSecret, withinJson } from './within-json.ts'

export interface MaskedValue {
  kind: MaskedKind
  reference: string
  /** As it was sent, but without the escapes of the JSON around it. */
  value: string
}

/**
 * Masks the texts of one record or comment, which must be given in the same order each time. A value's reference is
 * where it first occurs in them, so nothing is stored, and the value can be found again for as long as its text is kept.
 */
export class Masker {
  readonly #source: string
  readonly #values = new Map<string, MaskedValue>()
  #offset = 0

  constructor(source: string) {
    this.#source = source
  }

  get values(): MaskedValue[] {
    return [...this.#values.values()]
  }

  /** A text that is only a number or a string counts as JSON if `mayBeScalar` says so. */
  async mask(text: string, mayBeScalar = false): Promise<string> {
    const offset = this.#offset
    this.#offset += text.length + 1
    const found = await findSecrets(text)
    if (found.length === 0) return text
    const inJson = (mayBeScalar || /^\s*[[{"]/.test(text)) && isJson(text)
    const secrets: JsonSecret[] = inJson ? withinJson(text, found) : found
    const parts: string[] = []
    for (const [index, { kind, start, end, isNumber }] of secrets.entries()) {
      if (index % 1000 === 999) await pauseIfBusy()
      const written = text.slice(start, end)
      const value = inJson ? written.replace(JSON_ESCAPE, unescapeJson) : written
      const key = `${kind}:${value}`
      const masked = this.#values.get(key) ?? { kind, reference: `${this.#source}-${offset + start}`, value }
      this.#values.set(key, masked)
      const placeholder = placeholderFor(kind, masked.reference)
      parts.push(text.slice(secrets[index - 1]?.end ?? 0, start), isNumber ? `"${placeholder}"` : placeholder)
    }
    return parts.join('') + text.slice(secrets.at(-1)?.end ?? 0)
  }
}
