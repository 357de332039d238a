import type { Pieces, Slot } from '../../../core/model/content.ts'
import { EVENT_NAME_KEY, hasOnlyPlainNames } from '../../../core/model/names.ts'
import {
  contentValues,
  type LayoutItem,
  type Metadata,
  type PackedContent,
  VALUE_SEPARATOR,
} from '../../../core/model/split.ts'
import { fold } from '../../../core/text/folding.ts'
import { placeholderFor, sliceWhole } from '../../../core/text/placeholders.ts'
import { type Mask, type OpenedRecord, openRecord } from '../../records/content.ts'
import type { StoredRecord } from '../../records/stored-records.ts'
import { CUT_MARGIN } from './find-secrets.ts'
import { type MaskedValue, Masker } from './masker.ts'

export interface MaskedRecord {
  opened: OpenedRecord
  /** The record's values, masked. */
  texts: string[]
  values: MaskedValue[]
}

/** Masks the values as they are stored, which is how the rules scan them, and then the keys and names. */
export async function maskRecord(stored: StoredRecord, content: PackedContent): Promise<MaskedRecord> {
  const masker = new Masker(String(stored.sequence))
  const texts = await maskValues(masker, content)
  const layout: LayoutItem[] = []
  for (const [index, [place, key, , ...encoding]] of (JSON.parse(content.layout) as LayoutItem[]).entries())
    layout.push([place, await masker.mask(key), texts[index]?.length ?? 0, ...encoding])
  const metadata = await withMaskedNames(masker, stored.metadata)
  const [clear, { values }] = [openRecord(stored, content), masker]
  if (values.length === 0) return { opened: clear, texts, values }
  const masked = openRecord(
    { ...stored, metadata },
    { layout: JSON.stringify(layout), text: texts.join(VALUE_SEPARATOR) },
  )
  // Whether the sender cut a piece short is told from its length and its end, both of which masking can change.
  const pieces: Pieces = {}
  for (const [slot, piece] of Object.entries(masked.pieces))
    pieces[slot as Slot] = { ...(clear.pieces[slot as Slot] ?? piece), text: piece.text }
  return { opened: { ...masked, pieces }, texts, values }
}

async function maskValues(masker: Masker, content: PackedContent): Promise<string[]> {
  const texts: string[] = []
  for (const { text, isJson } of contentValues(content)) texts.push(await masker.mask(text, isJson))
  return texts
}

/** Release 0.1.0 stored every name as metadata, even one that is content. */
async function withMaskedNames(masker: Masker, metadata: Metadata): Promise<Metadata> {
  if (hasOnlyPlainNames(metadata)) return metadata
  const copy = structuredClone(metadata)
  for (const named of [copy, ...(copy.events ?? [])]) named.name = await masker.mask(named.name)
  const name = copy.attributes[EVENT_NAME_KEY]
  if (typeof name === 'string') copy.attributes[EVENT_NAME_KEY] = await masker.mask(name)
  return copy
}

export const commentMasker = (id: string): Masker => new Masker(`c${id}`)

/** The placeholders of the values that hold a text, or that the text holds. */
export function placeholdersOver(values: MaskedValue[], text: string): string[] {
  const sought = fold(text)
  return values
    .filter(({ value }) => fold(value).includes(sought) || sought.includes(fold(value)))
    .map(({ kind, reference }) => placeholderFor(kind, reference))
}

const MASK: Mask = {
  record: async (stored, content) => (await maskRecord(stored, content)).opened,
  comment: (id, text) => commentMasker(id).mask(text),
  async excerpt(sequence, content, isCut, term) {
    const masker = new Masker(String(sequence))
    const text = (await maskValues(masker, content)).filter(Boolean).join(VALUE_SEPARATOR)
    // The rules cannot know the first half of a secret, so the text just before a cut is left out.
    const safe = isCut ? sliceWhole(text, 0, Math.max(0, text.length - CUT_MARGIN)) : text
    return { text: safe, hiding: placeholdersOver(masker.values, term)[0] }
  },
}

/** What the readers of content take as their `mask`. */
export const maskIf = (isAsked: boolean | undefined): Mask | undefined => (isAsked ? MASK : undefined)
