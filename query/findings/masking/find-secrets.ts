import type { Range } from '../../../core/text/find-folded.ts'
import type { MaskedKind } from '../../../core/text/placeholders.ts'
import { rangesOf } from '../rule.ts'
import { cardNumber, iban } from '../rules/account-numbers.ts'
import { credential, privateKey } from '../rules/secrets.ts'
import { pauseIfBusy } from './pause.ts'
import { plainReading } from './plain-reading.ts'

export interface Secret {
  kind: MaskedKind
  start: number
  end: number
}

const LOOKALIKE = /\[masked:(?:[\w:-]{0,70}\])?/g
const KEY_END = /-----(?:END [A-Z\d ]{0,30}-----|BEGIN )/g

/** The rule stops at a quotation mark, which a key's comment may hold. The key goes on to its last line. */
function wholeKeys(text: string): Range[] {
  const keys = privateKey.locate?.(text) ?? []
  const lines = keys.length > 0 ? [...text.matchAll(KEY_END)] : []
  let next = 0
  return keys.map(([start, end]) => {
    while ((lines[next]?.index ?? end) < end) next++
    const line = lines[next]
    return [start, line?.[0].includes('END') ? line.index + line[0].length : end]
  })
}

const FINDERS: [MaskedKind, ((text: string) => Range[]) | undefined][] = [
  ['private_key', wholeKeys],
  ['credential', credential.locate],
  ['card_number', cardNumber.locate],
  ['iban', iban.locate],
  ['lookalike', (text) => rangesOf(text, LOOKALIKE, () => true)],
]

// A long text is read in overlapping windows. That bounds the work of any pattern, and lets other requests in between.
const [STEP, OVERLAP] = [32_768, 16_384]
/** A match this near to where a window was cut may be made by the cut. The neighbouring window judges it. */
export const CUT_MARGIN = 4096
const SHORTEST = 6

/** What the secret and account-number rules find in a text, in order, with those that overlap made one. */
export async function findSecrets(text: string): Promise<Secret[]> {
  const found: Secret[] = []
  let runsUntil = 0
  for (let from = 0, isLast = text.length < SHORTEST; !isLast; from += STEP) {
    await pauseIfBusy()
    const to = from + STEP + OVERLAP
    isLast = to >= text.length
    const reading = plainReading(text.slice(from, to))
    for (const [kind, locate] of FINDERS) {
      for (const range of locate?.(reading.text) ?? []) {
        const [start, end] = reading.originOf(range).map((at) => from + at) as Range
        if ((from > 0 && start < from + CUT_MARGIN) || (!isLast && start >= to - CUT_MARGIN)) continue
        const runsOn = !isLast && end > to - SHORTEST
        if (runsOn && runsUntil <= end) runsUntil = endOfRun(text, kind, end)
        found.push({ kind, start, end: runsOn ? runsUntil : end })
      }
    }
  }
  return joined(found)
}

/** Where a value ends that is longer than its window. */
function endOfRun(text: string, kind: MaskedKind, from: number): number {
  const ending = kind === 'private_key' ? /"|-----END/g : /["\s]/g
  ending.lastIndex = from
  return ending.exec(text)?.index ?? text.length
}

function joined(secrets: Secret[]): Secret[] {
  const result: Secret[] = []
  for (const secret of secrets.sort((a, b) => a.start - b.start)) {
    const last = result.at(-1)
    if (!last || secret.start >= last.end) result.push(secret)
    else {
      last.end = Math.max(last.end, secret.end)
      if (last.kind === 'lookalike') last.kind = secret.kind
    }
  }
  return result
}
