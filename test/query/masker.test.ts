import fc from 'fast-check'
import { expect, test } from 'vitest'
import { plainForm, unescaped } from '../../core/text/folding.ts'
import { placeholdersIn, sliceWhole, withoutReferences } from '../../core/text/placeholders.ts'
import { Masker } from '../../query/findings/masking/masker.ts'
import { plainReading } from '../../query/findings/masking/plain-reading.ts'

const RUNS = { seed: 23, numRuns: 300 }
const KEY = `-----BEGIN PRIVATE KEY-----\nComment: "mine"\n${'MIIEvQIBADANBgkqhkiG9w0B\n'.repeat(5)}-----END PRIVATE KEY-----`
const SECRETS = [
  ['card_number', '4111 1111 1111 1111'],
  ['iban', 'DE89370400440532013000'],
  ['credential', 'AKIAQ7RZ2XWM5KT3PLVB'],
  ['private_key', KEY],
  ['lookalike', '[masked:iban:1-0]'],
]
const hex = (character, digits) => character.charCodeAt(0).toString(16).padStart(digits, '0')
const SPELLINGS = [
  (character) => character,
  (character) => `\\u${hex(character, 4)}`,
  (character) => `%${hex(character, 2)}`,
  (character) => (/\w/.test(character) ? String.fromCharCode(character.charCodeAt(0) + 0xfee0) : character),
]
const prose = fc
  .array(fc.constantFrom('word', '予算', '😀', '\n', '\\n', '%20', 'e\u0301', '\u00ad', '  ', 'ﬃ'))
  .map((all) => all.join(' '))
const mask = (text) => new Masker('7').mask(text)

test('a secret is masked however each character is written, nothing else is, and its value is kept as written', () =>
  fc.assert(
    fc.asyncProperty(
      fc.constantFrom(...SECRETS),
      fc.array(fc.constantFrom(...SPELLINGS), { minLength: 1 }),
      prose,
      prose,
      async ([kind, secret], spellings, before, after) => {
        const value = [...secret].map((one, at) => spellings[at % spellings.length](one)).join('')
        const [masker, reference] = [new Masker('7'), `7-${before.length + 1}`]
        expect(await masker.mask(`${before} ${value} ${after}`)).toBe(
          `${before} [masked:${kind}:${reference}] ${after}`,
        )
        expect(masker.values).toEqual([{ kind, reference, value }])
      },
    ),
    RUNS,
  ))

test('text is read as the rules read it', () =>
  fc.assert(
    fc.property(prose, (text) => plainReading(text).text === plainForm(unescaped(text))),
    RUNS,
  ))

test('masked JSON is valid, and has none of its secrets', () => {
  const secret = fc.constantFrom(...SECRETS.map(([, text]) => text), { card: 4111111111111111 }, 'pwd=Gr4pe\tJam', [
    'Password',
    'Aut0mnLeaf42',
  ])
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 3 },
      secret,
      fc.jsonValue({ maxDepth: 1 }),
      fc.array(tie('value')),
      fc.record({ cell: tie('value') }),
    ),
  }))
  return fc.assert(
    fc.asyncProperty(fc.array(value), async (cells) => {
      const masked = await mask(JSON.stringify(cells))
      expect(JSON.parse(masked)).toHaveLength(cells.length)
      expect(masked).not.toMatch(/4111 ?1111|DE8937|AKIAQ7|MIIEvQ|Aut0mn|iban:1-0/)
    }),
    { ...RUNS, numRuns: 100 },
  )
})

test('a secret is masked wherever it lies in a long text, and however long it is', async () => {
  for (const at of [32_760, 36_860, 45_050, 49_145, 65_530]) {
    const [before, after] = [' '.repeat(at), ' x'.repeat(20_000)]
    expect((await mask(`${before}4111111111111111${after}`)) === `${before}[masked:card_number:7-${at}]${after}`).toBe(
      true,
    )
  }
  const long = `-----BEGIN PRIVATE KEY-----\n${'MIIEvQIBADANBgkq\n'.repeat(9000)}-----END PRIVATE KEY-----`
  expect(withoutReferences(await mask(long))).toBe('[masked:private_key]-----END PRIVATE KEY-----')
})

test('a run of capitals, which a pattern could split in countless ways, is masked', async () => {
  expect(await mask(`password=${'A'.repeat(70)}1`)).toBe('password=[masked:credential:7-9]')
})

test('a cut never halves a placeholder', async () => {
  const masked = await mask('Pay 4111111111111111 now')
  for (let at = 5; at < masked.length - 4; at++) {
    expect(placeholdersIn(sliceWhole(masked, 0, at))).toHaveLength(1)
    expect(placeholdersIn(sliceWhole(masked, at, masked.length))).toHaveLength(1)
  }
})
