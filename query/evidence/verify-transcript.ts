import { setImmediate as otherWork } from 'node:timers/promises'
import { isDeepStrictEqual } from 'node:util'
import { BLOCK_SEPARATOR } from '../../core/model/content.ts'
import { contentValues } from '../../core/model/split.ts'
import { attributeOf } from '../../core/sources/managed-agents/record.ts'
import { Pieces } from '../../core/text/pieces.ts'
import { withoutJsonEscapes } from '../../core/text/readable.ts'
import type { TurnOutline } from '../transcripts/outline.ts'
import type { Transcript, TranscriptHead, Turn } from '../transcripts/schema.ts'
import type { BundleEntry } from './bundle-format.ts'
import { FILES, RENDERING } from './bundle-format.ts'
import { BundleTranscript } from './bundle-transcript.ts'
import type { Inspection } from './report.ts'
import { JudgementCheck } from './verify-judgement.ts'

// The signature on a bundle proves that its files are as they were made. These checks prove that they say what the
// records say. None of them depends on how a release words or styles a transcript.

interface TranscriptFiles {
  json: AsyncIterable<Buffer>
  html: AsyncIterable<Buffer>
  rendering: number
  owner: string | null | undefined
}

/** Every release writes the JSON's head and each of its turns on one line, and each turn of the HTML as one section. */
export class TranscriptCheck {
  readonly #head: TranscriptHead
  readonly #lines: Pieces
  readonly #sections: Pieces
  readonly #isOurRendering: boolean
  readonly #expected: BundleTranscript
  readonly #judgement: JudgementCheck
  readonly #inspection: Inspection
  readonly #wrong = new Set<string>()

  private constructor(head: TranscriptHead, lines: Pieces, files: TranscriptFiles, inspection: Inspection) {
    this.#head = head
    this.#lines = lines
    this.#sections = new Pieces(files.html, '<section>')
    this.#isOurRendering = files.rendering === RENDERING
    this.#expected = new BundleTranscript(files.owner)
    this.#judgement = new JudgementCheck(head, files.rendering, files.owner)
    this.#inspection = inspection
  }

  static async open(files: TranscriptFiles, inspection: Inspection): Promise<TranscriptCheck> {
    const lines = new Pieces(files.json, '\n')
    const { turns, next_cursor: _cursor, ...head }: Transcript = JSON.parse(`${await lines.take(1)}]}`)
    const check = new TranscriptCheck(head, lines, files, inspection)
    if (turns.length > 0) check.#wrong.add(FILES.json)
    if (!showsTexts((await check.#sections.take(1)).join(), [], [])) check.#wrong.add(FILES.html)
    return check
  }

  get head(): TranscriptHead {
    return this.#head
  }

  async checkPart(entries: BundleEntry[], turnCount: number): Promise<void> {
    const lines = await this.#lines.take(turnCount)
    if (turnCount === Number.POSITIVE_INFINITY && lines.pop() !== ']}') this.#wrong.add(FILES.json)
    const sections = await this.#sections.take(turnCount)
    const { records, outline, fill } = await this.#expected.add(entries)
    this.#judgement.add(entries, records)
    const contents = new Map(entries.map(({ sequence, record }) => [sequence, record]))
    const sent = new Map(records.map(({ eventId, sequence }) => [eventId, contents.get(sequence)]))
    const cited = new Set<string>()

    if (this.#isOurRendering && lines.length !== outline.length) this.#wrong.add(FILES.json)
    for (const [index, line] of lines.entries()) {
      const [turn, expected]: [Turn, TurnOutline | undefined] = [JSON.parse(line.replace(/,$/, '')), outline[index]]
      const steps = [turn, ...turn.steps].flatMap((step) => [step, ...step.conflicts])
      for (const step of steps) {
        const values = step.event_ids.flatMap((id) => valuesIn(sent.get(id)))
        values.push(replyIn(step.event_ids.map((id) => sent.get(id))))
        if (!textsOf(step).every((text) => values.includes(text))) this.#wrong.add(FILES.json)
        for (const id of step.event_ids) cited.add(id)
      }
      if (this.#isOurRendering && !agreesWith(turn, expected && fill(expected))) this.#wrong.add(FILES.json)
      const attributes = steps.map((step) => JSON.stringify(step.attributes, null, 2))
      if (!showsTexts(sections[index] ?? '', steps.flatMap(textsOf), attributes)) this.#wrong.add(FILES.html)
      await otherWork()
    }
    if (!isDeepStrictEqual(cited, new Set(sent.keys()))) this.#wrong.add(FILES.json)
    if (!showsTexts(sections.slice(lines.length).join(), [], [])) this.#wrong.add(FILES.html)
  }

  conclude(): void {
    const inspection = this.#inspection
    this.#judgement.conclude(inspection)
    if (!this.#isOurRendering) {
      inspection.warn(
        'Another release made this bundle. Its texts were compared with its records; its times, totals and order of steps rest on the signature.',
      )
    } else if (!agreesWith(this.#head, this.#expected.head(this.#head))) this.#wrong.add(FILES.json)
    for (const name of [FILES.json, FILES.html].filter((file) => this.#wrong.has(file)))
      inspection.fault('altered', `${name} does not match the records.`)
  }
}

/** The values of a record's content, each as it was sent. */
function valuesIn(record: BundleEntry['record'] | undefined): string[] {
  return record && 'text' in record.content ? contentValues(record.content).map(({ text }) => text) : []
}

/** A managed agent's reply is the one text that can be spread over several records. */
function replyIn(records: (BundleEntry['record'] | undefined)[]): string {
  const values = records.flatMap((record) => (record && 'text' in record.content ? contentValues(record.content) : []))
  return values.flatMap(({ key, text }) => (key === attributeOf('response') ? text : [])).join(BLOCK_SEPARATOR)
}

/** The prompt, reply, input, output and error message of a step: its fields that have a `text`. */
function textsOf(step: object): string[] {
  const pieces = Object.entries(step).flatMap(([name, field]) => (name === 'attributes' ? [] : [field?.text]))
  return pieces.filter((text) => typeof text === 'string')
}

/** Whether every value in `shown` is also in `expected`. `expected` may have extra fields, added by a later release. */
function agreesWith(shown: unknown, expected: unknown, name = ''): boolean {
  if (Array.isArray(shown) && Array.isArray(expected))
    return shown.length === expected.length && shown.every((item, index) => agreesWith(item, expected[index]))
  // The sender chooses the keys of `attributes`, so a missing one is not a newer field: they must match exactly.
  if (!isObject(shown) || !isObject(expected) || name === 'attributes')
    return JSON.stringify(shown) === JSON.stringify(expected)
  return Object.entries(shown).every(([key, value]) => agreesWith(value, expected[key], key))
}

function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value)
}

/**
 * Whether the HTML shows exactly these texts. Every release puts each text in its own `pre` element, and uses `pre` for
 * nothing else except a step's attributes.
 */
function showsTexts(html: string, texts: string[], attributes: string[]): boolean {
  const blocks = [...html.matchAll(/<pre[^>]*>\n([^<]*)<\/pre>/g)].map(([, escaped = '']) =>
    escaped.replace(/&#(\d+);/g, (_entity, code: string) => String.fromCharCode(Number(code))),
  )
  const [shown, allowed] = [new Set(blocks), new Set([...texts, ...texts.map(withoutJsonEscapes), ...attributes])]
  return (
    texts.every((text) => shown.has(text) || shown.has(withoutJsonEscapes(text))) &&
    blocks.every((block) => allowed.has(block))
  )
}
