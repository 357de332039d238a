import { setImmediate as otherWork } from 'node:timers/promises'
import { Pieces } from '../../core/text/pieces.ts'
import { ownerOf, type SessionSummary } from '../sessions/summary.ts'
import { EXPORTS } from '../transcripts/exports.ts'
import type { Turn } from '../transcripts/schema.ts'
import type { Text } from './archive.ts'
import { type BundleEntry, FILES, PARTS_FILE, type Parts } from './bundle-format.ts'
import { BundleTranscript } from './bundle-transcript.ts'
import type { Scratch } from './scratch.ts'

export type EntryParts = AsyncIterable<BundleEntry[]> | Iterable<BundleEntry[]>

/**
 * The files that a bundle has for one session, by name. The entries are read once, so that all files agree even if
 * something is erased meanwhile.
 */
export async function sessionTexts(
  summary: SessionSummary,
  entryParts: EntryParts,
  scratch: Scratch,
): Promise<Record<string, Text>> {
  const owner = ownerOf(summary) ?? null
  const transcript = new BundleTranscript(owner)
  const parts: Parts['parts'] = []
  async function* lines(): AsyncGenerator<string> {
    for await (const entries of entryParts) {
      yield entries.map((entry) => `${JSON.stringify(entry)}\n`).join('')
      await otherWork()
      const { outline } = await transcript.add(entries)
      parts.push({ entries: entries.length, turns: outline.length })
    }
  }
  const copy = await scratch.keep(lines())
  const head = transcript.head(summary)
  return {
    [FILES.html]: EXPORTS.html.write(head, () => turnsOf(copy(), { owner, parts })),
    [FILES.json]: EXPORTS.json.write(head, () => turnsOf(copy(), { owner, parts })),
    [FILES.entries]: copy(),
    ...((parts.length > 1 || summary.proven_users.length > 1) && { [PARTS_FILE]: [JSON.stringify({ owner, parts })] }),
  }
}

async function* turnsOf(bytes: AsyncIterable<Buffer>, { owner, parts }: Parts): AsyncGenerator<Turn> {
  const [lines, transcript] = [new Pieces(bytes, '\n'), new BundleTranscript(owner)]
  for (const part of parts) {
    const entries = (await lines.take(part.entries)).map((line) => JSON.parse(line))
    await otherWork()
    const { outline, fill } = await transcript.add(entries)
    for (const turn of outline) {
      await otherWork()
      yield fill(turn)
    }
  }
}
