import { readdirSync, readFileSync } from 'node:fs'
import { fileURLToPath } from 'node:url'

const DOCS = fileURLToPath(new URL('../../node_modules/fastify/docs/', import.meta.url))

/** Every word of a real manual, as often as it occurs there. Drawn at random they compress worse than the manual. */
const WORDS = readdirSync(DOCS, { recursive: true })
  .filter((name) => name.endsWith('.md'))
  .sort()
  .flatMap((name) => readFileSync(DOCS + name, 'utf8').match(/(?<=\s)[A-Za-z]+[,.]?(?=\s)/g) ?? [])

function upTo(length, separator, next) {
  const pieces = []
  for (let size = 0; size < length; size += pieces.at(-1).length + separator.length) pieces.push(next())
  return pieces.join(separator).slice(0, length)
}

export const prose = (random, length) => upTo(length, ' ', () => random.pick(WORDS))

/** Rows of a ledger as CSV: a reference, a date, a label and two amounts. */
export function cells(random, length) {
  const amount = () => (random.skewed(100, 900_000_000) / 100).toFixed(2)
  const date = () => `2026-${String(random.between(1, 12)).padStart(2, '0')}-${random.between(10, 28)}`
  return upTo(length, '\n', () =>
    [
      `GL-${random.between(10_000, 99_999)}`,
      date(),
      `${random.pick(WORDS)} ${random.pick(WORDS)}`,
      amount(),
      amount(),
    ].join(),
  )
}
