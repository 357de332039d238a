import type { Secret } from './find-secrets.ts'

/** A number's placeholder needs quotation marks. */
export type JsonSecret = Secret & { isNumber?: boolean }

const NUMBER = /[-+.\deE]+/y

export function isJson(text: string): boolean {
  try {
    JSON.parse(text)
    return true
  } catch {
    return false
  }
}

/**
 * Fits secrets to the values of a valid JSON text, so that it stays valid when they are replaced. Each takes whole
 * escapes within one string, or a whole number, and never the punctuation between values.
 */
export function withinJson(text: string, secrets: Secret[]): JsonSecret[] {
  const fitted: JsonSecret[] = []
  let [next, inString] = [0, false]
  let extended: Secret | undefined
  for (let start = 0, end = 1; start < text.length; start = end, end++) {
    while ((secrets[next]?.end ?? Number.POSITIVE_INFINITY) <= start) next++
    const [secret, character] = [secrets[next], text.charAt(start)]
    if (!secret) break
    if (character === '"') {
      inString = !inString
      continue
    }
    if (!inString) {
      if (character !== '-' && (character < '0' || character > '9')) continue
      NUMBER.lastIndex = start
      NUMBER.test(text)
      end = NUMBER.lastIndex
    } else if (character === '\\') end = start + (text[start + 1] === 'u' ? 6 : 2)
    if (end <= secret.start) continue
    const last = fitted.at(-1)
    if (last?.end === start && extended === secret) last.end = end
    else fitted.push({ kind: secret.kind, start, end, isNumber: !inString })
    extended = secret
  }
  return fitted
}
