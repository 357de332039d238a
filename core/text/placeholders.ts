// What stands in masked content for a value, such as `[masked:card_number:812-40]`. It is safe in a JSON string and in
// a cell. Its reference names the record's sequence number or the comment's id, and the offset of the value there.

/** `lookalike` is a sender's own text in the form of a placeholder. It is masked too, so every placeholder is ours. */
export type MaskedKind = 'private_key' | 'credential' | 'card_number' | 'iban' | 'lookalike'

export const PLACEHOLDER_START = '[masked:'
export const REFERENCE = String.raw`(?:\d{1,15}|c[\da-f]{1,40})-\d{1,10}`
const PLACEHOLDER = new RegExp(
  String.raw`\[masked:(private_key|credential|card_number|iban|lookalike):(${REFERENCE})\]`,
  'g',
)

export interface Placeholder {
  kind: MaskedKind
  reference: string
  start: number
  end: number
}

export const startOfKind = (kind: MaskedKind): string => `${PLACEHOLDER_START}${kind}:`
export const placeholderFor = (kind: MaskedKind, reference: string): string => `${startOfKind(kind)}${reference}]`

export function placeholdersIn(text: string): Placeholder[] {
  return [...text.matchAll(PLACEHOLDER)].map(({ 0: whole, 1: kind, 2: reference = '', index }) => ({
    kind: kind as MaskedKind,
    reference,
    start: index,
    end: index + whole.length,
  }))
}

/** Two records that hold the same text get different references, and this makes them equal again. */
export function withoutReferences(text: string): string {
  return text.replace(PLACEHOLDER, '[masked:$1]')
}

const LONGEST = 80

/** Like `slice`, but a placeholder at either end is taken whole. */
export function sliceWhole(text: string, start: number, end: number): string {
  function across(at: number): [number, number] {
    const from = Math.max(0, at - LONGEST)
    const cut = placeholdersIn(text.slice(from, at + LONGEST)).find(
      (one) => from + one.start < at && at < from + one.end,
    )
    return cut ? [from + cut.start, from + cut.end] : [at, at]
  }
  return text.slice(across(start)[0], across(end)[1])
}
