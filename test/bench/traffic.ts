import { Random } from '../../cli/demo/random.ts'
import { ordinarySession } from '../../cli/demo/week.ts'
import { cells, prose } from './text.ts'

const SEATS = 5000

// The lengths that the add-in reported in a public capture of real traffic. It reports none for a tool's input.
const PROMPT_CHARS = [28, 36, 39, 43]
const OUTPUT_CHARS = [19, 28, 130, 178, 739, 1463, 1475, 1493, 1717, 1874, 2238, 7057, 49_816]
const CUT_AT = 4000
const TEXTS = ['user.message', 'tool.input', 'tool.output']

export const textOf = ({ attributes }) => TEXTS.flatMap((key) => attributes[key] ?? [])

/** The demo's text comes from a few templates, and would compress far better than what people write. */
function withRealisticText(span, random) {
  const { attributes } = span
  if (attributes['user.message']) {
    const length = random.pick(PROMPT_CHARS)
    Object.assign(attributes, { 'user.message': prose(random, length), 'user.message_chars': length })
  }
  if (attributes['tool.input']) attributes['tool.input'] = prose(random, attributes['tool.input'].length)
  if (attributes['tool.output']) {
    const length = random.pick(OUTPUT_CHARS)
    const text = (attributes['agent.surface'] === 'sheet' ? cells : prose)(random, Math.min(CUT_AT, length))
    Object.assign(attributes, {
      'tool.output': length > CUT_AT ? `${text}…[truncated]` : text,
      'tool.output_chars': length,
    })
  }
  return span
}

/** The demo's sessions without end, each as its spans in the order of sending. */
export function* spanSessions(seed, start = Date.UTC(2026, 0, 5), gapMs = 1000) {
  const random = new Random(seed)
  for (let at = start; ; at += gapMs) {
    const session = ordinarySession(random, at, SEATS)
    const spans = session.turns.flat().filter((record) => record.signal === 'traces')
    yield { ...session, spans: spans.map((span) => withRealisticText(span, random)) }
  }
}
