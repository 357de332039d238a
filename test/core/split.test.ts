import fc from 'fast-check'
import { expect, test } from 'vitest'
import { joinRecord, splitRecord } from '../../core/model/split.ts'

const text = fc.string({ unit: 'binary' }).map((rest) => `SECRET\u001f${rest}`)
const value = fc.oneof(text, fc.integer(), fc.boolean(), fc.array(text), fc.record({ bytes: text }), fc.constant(null))
const attributes = fc
  .dictionary(fc.oneof(text, fc.constant('__proto__')), value, { maxKeys: 4, noNullPrototype: true })
  .map((content) => ({ ...content, known: 'metadata' }))
const record = fc.record(
  {
    attributes,
    resource: fc.record({ attributes }),
    scope: fc.record({ attributes }),
    events: fc.array(fc.record({ attributes }), { maxLength: 3 }),
    links: fc.array(fc.record({ attributes, trace_state: text }), { maxLength: 3 }),
    body: value,
    status_message: text,
    trace_state: text,
  },
  { requiredKeys: ['attributes', 'resource', 'scope'] },
)

test('metadata holds no content, and with its content gives the whole record', () => {
  fc.assert(
    fc.property(record, (whole) => {
      const { metadata, content } = splitRecord(whole, {
        isMetadata: (key) => key === 'known',
        keepsBody: false,
        keepsName: () => true,
      })
      expect(JSON.stringify(metadata)).not.toContain('SECRET')
      expect(joinRecord(JSON.parse(JSON.stringify(metadata)), content)).toEqual(JSON.parse(JSON.stringify(whole)))
    }),
    { seed: 1 },
  )
})
