import assert from 'node:assert/strict'
import { Random } from '../../cli/demo/random.ts'
import { startProduct } from '../support/product.ts'
import { percentile, report, reportRatio, whole } from './report.ts'
import { sendAll } from './sessions.ts'
import { spanSessions } from './traffic.ts'

const SPANS = 100_000
const SAMPLES = 9
const letters = (first, count) => Array.from({ length: count }, (_, at) => String.fromCodePoint(first + at))
const [CYRILLIC, KANA, KANJI] = [letters(0x430, 32), letters(0x3042, 70), letters(0x4e00, 2000)]

/** Generated words, used as unevenly as real ones are. */
function language(random, makeWord, space) {
  const words = random.several(30_000, makeWord)
  return (length) => {
    let text = ''
    while (text.length < length) text += words[random.skewed(1, words.length) - 1] + space
    return text.slice(0, length)
  }
}

/** A fifth of the sessions are in Russian and a fifth in Japanese. Each rare term is in one prompt. */
export async function search() {
  const random = new Random(1)
  const some = (pool, least, most) => random.several(random.between(least, most), () => random.pick(pool)).join('')
  const languages = [
    language(random, () => some(CYRILLIC, 2, 11), ' '),
    language(random, () => some(KANJI, 1, 2) + some(KANA, 1, 2), ''),
  ]
  const terms = {
    'An English word': (at) => `zanzibar${'abcdefghi'[at]}q`,
    'A Russian word': (at) => `щёлково${'абвгдежзи'[at]}ъ`,
    'A Japanese term': (at) => `鷺沼${'鮪鯖鰯鰹鱈鮭鰻鯛鮎'[at]}商會`,
    'A ticker of three letters': (at) => `QZ${'BCDFGHJKL'[at]}`,
  }
  const [sessions, spans] = [spanSessions(1), []]
  while (spans.length < SPANS) {
    const write = languages[random.between(0, 4)]
    for (const span of sessions.next().value.spans) {
      for (const key of ['user.message', 'tool.output'])
        if (write && span.attributes[key])
          span.attributes[key] = write(span.attributes[key].length / (write === languages[1] ? 2 : 1))
      spans.push(span)
    }
  }
  const prompts = spans.filter(({ attributes }) => attributes['user.message'])
  for (const termOf of Object.values(terms))
    for (let at = 0; at < SAMPLES; at++) random.pick(prompts).attributes['user.message'] += ` ${termOf(at)}`

  const product = await startProduct()
  try {
    await sendAll(product, spans)
    let english = 0
    for (const [what, termOf] of Object.entries(terms)) {
      const times = []
      for (let at = 0; at < SAMPLES; at++) {
        const startedAt = performance.now()
        assert.ok((await product.get(`/api/v1/sessions?q=${encodeURIComponent(termOf(at))}`)).data.length > 0)
        times.push(performance.now() - startedAt)
      }
      const ms = percentile(times, 0.5)
      if (english) reportRatio(what, `${whole(ms)} ms`, ms / english, { atMost: 3 })
      else report(`${what}, among ${whole(spans.length)} spans`, `${whole(ms)} ms`)
      english ||= ms
    }
  } finally {
    await product.kill()
  }
}
