import { isDeepStrictEqual } from 'node:util'
import type { RecordEvent } from '../../core/model/event.ts'
import { contentValues } from '../../core/model/split.ts'
import type { Transcript } from '../transcripts/schema.ts'
import type { BundleEntry } from './bundle-format.ts'
import { FILES, RENDERING } from './bundle-format.ts'
import { transcriptOf } from './bundle-transcript.ts'
import type { Inspection } from './report.ts'
import { checkJudgement } from './verify-judgement.ts'

// The signature on a bundle proves that its files are as they were made. These checks prove that they say what the
// records say. None of them depends on how a release words or styles a transcript.

interface TranscriptFiles {
  json: string
  html: string
  rendering: number
}

export function checkTranscript(files: TranscriptFiles, entries: BundleEntry[], inspection: Inspection): void {
  const transcript: Transcript = JSON.parse(files.json)
  const { session_id, attribution, review } = transcript
  const records = new Map(
    entries.flatMap(({ event, record }) => {
      const { id, session_id: session }: RecordEvent = JSON.parse(event)
      return record ? [[id, { ...record, session }] as const] : []
    }),
  )
  if ([...records.values()].some(({ session }) => (session ?? session_id) !== session_id))
    inspection.fault('inserted', 'A record is from another session.')
  checkJudgement(transcript, entries, files.rendering, inspection)

  const steps = transcript.turns.flatMap((turn) => [turn, ...turn.steps]).flatMap((step) => [step, ...step.conflicts])
  const cited = new Set(steps.flatMap(({ event_ids }) => event_ids))
  const quotesItsRecords = (step: (typeof steps)[number]): boolean => {
    const sent = step.event_ids.flatMap((id) => valuesIn(records.get(id)))
    return textsOf(step).every((text) => sent.includes(text))
  }
  let matches = isDeepStrictEqual(cited, new Set(records.keys())) && steps.every(quotesItsRecords)
  if (files.rendering === RENDERING) {
    const { head, turns } = transcriptOf(entries, { session_id, attribution, review })
    matches &&= agreesWith(transcript, { ...head, turns, next_cursor: null })
  } else {
    inspection.warn(
      'Another release made this bundle. Its texts were compared with its records; its times, totals and order of steps rest on the signature.',
    )
  }

  if (!matches) inspection.fault('altered', `${FILES.json} does not match the records.`)
  const attributes = steps.map((step) => JSON.stringify(step.attributes, null, 2))
  if (!showsTexts(files.html, steps.flatMap(textsOf), attributes))
    inspection.fault('altered', `${FILES.html} does not match the records.`)
}

/** The values of a record's content, each as it was sent. */
function valuesIn(record: BundleEntry['record'] | undefined): string[] {
  return record && 'text' in record.content ? contentValues(record.content).map(({ text }) => text) : []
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
  const [shown, allowed] = [new Set(blocks), new Set([...texts, ...attributes])]
  return texts.every((text) => shown.has(text)) && blocks.every((block) => allowed.has(block))
}
