import fc from 'fast-check'
import { expect, test } from 'vitest'
import { encodeFrame, MAGIC } from '../../core/journal/frame.ts'
import { scanFrames } from '../../core/journal/scan.ts'
import { linesOf } from '../support/collector.ts'

const RUNS = { seed: 4318, numRuns: 1000 }
const noise = fc
  .array(fc.oneof(fc.uint8Array({ maxLength: 50 }), fc.constant(MAGIC)))
  .map((parts) => Buffer.concat(parts))

test('noise gives no rows, and every byte of it is accounted for', () => {
  const property = fc.property(noise, (bytes) => {
    const { pieces, ignoredBytes } = scanFrames(bytes, 'stream', 1, null)
    expect(linesOf(pieces)).toEqual([])
    expect(pieces.reduce((sum, piece) => sum + piece.bytes.length, ignoredBytes)).toBe(bytes.length)
  })
  fc.assert(property, RUNS)
})

test('whatever befalls some commits, the others are read and the lost rows are counted', () => {
  const harm = fc.option(fc.record({ keep: fc.nat(), rest: noise }), { freq: 2 })
  const commits = fc.array(fc.record({ count: fc.integer({ min: 1, max: 4 }), harm }))
  const property = fc.property(commits, (plan) => {
    let position = 1
    const intact = []
    const frames = plan.map(({ count, harm }) => {
      const rows = Array.from({ length: count }, () => position++)
      const frame = encodeFrame(
        rows.map((row) => `${row}\n`),
        rows[0],
        0,
      )
      if (harm) return Buffer.concat([frame.subarray(0, harm.keep % (frame.length - 1)), Buffer.from('!'), harm.rest])
      intact.push(...rows)
      return frame
    })
    const { pieces } = scanFrames(Buffer.concat(frames), 'stream', 1, position)
    expect(linesOf(pieces).map(Number)).toEqual(intact)
    expect(pieces.reduce((sum, { lost = 0 }) => sum + lost, intact.length)).toBe(position - 1)
  })
  fc.assert(property, RUNS)
})
