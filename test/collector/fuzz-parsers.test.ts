import fc from 'fast-check'
import { expect, test } from 'vitest'
import { JSON_TYPE, PROTOBUF_TYPE, testCollector } from '../support/collector.ts'
import { FULL_EXPORTS } from '../support/otlp-batches.ts'
import { toProtobuf } from '../support/protobuf.ts'

const RUNS = { seed: 4318, numRuns: 400 }
const EXPORTS = Object.entries(FULL_EXPORTS)

/** An unexpected exception is a 503, so it fails here as a 500 would. */
async function survives(bodies, type, example) {
  const collector = await testCollector()
  const url = example.resourceLogs ? '/v1/logs' : '/v1/traces'
  const property = fc.asyncProperty(bodies, async (body) => {
    const { statusCode } = await collector.post(Buffer.from(body), type, url)
    expect([200, 400]).toContain(statusCode)
    const rows = await collector.takeRows()
    if (statusCode === 400) expect(rows).toEqual([])
    expect(JSON.stringify(rows).replaceAll('\\\\', '')).not.toMatch(/\\ud[89a-f]/)
  })
  await fc.assert(property, RUNS)
}

function mutations(bytes) {
  const place = fc.noBias(fc.nat(bytes.length - 1))
  const altered = fc.array(fc.tuple(place, fc.nat(255)), { minLength: 1, maxLength: 4 }).map((edits) => {
    const copy = Buffer.from(bytes)
    for (const [at, byte] of edits) copy[at] = byte
    return copy
  })
  const cut = place.map((at) => bytes.subarray(0, at))
  return fc.oneof({ arbitrary: altered, weight: 6 }, cut, fc.uint8Array({ maxLength: 64 }))
}

/** The export with one of its values, at any depth, replaced. */
function wrongShapes(body) {
  const write = (target, replacement) => {
    let seen = 0
    return { text: JSON.stringify(body, (_key, value) => (seen++ === target ? replacement : value)), seen }
  }
  const awkward = fc.constantFrom('\ud800', '__proto__', '1e999', '-0', 1e308, -1, 2 ** 64, [null], { toString: 1 })
  return fc
    .tuple(fc.noBias(fc.nat(write(-1).seen - 1)), fc.oneof(fc.jsonValue({ maxDepth: 2 }), awkward))
    .map(([target, replacement]) => write(target, replacement).text)
}

test.each(EXPORTS)('%s JSON with altered bytes', (_name, body) =>
  survives(mutations(Buffer.from(JSON.stringify(body))), JSON_TYPE, body),
)

test.each(EXPORTS)('%s JSON with values of the wrong shape', (_name, body) =>
  survives(wrongShapes(body), JSON_TYPE, body),
)

test.each(EXPORTS)('%s protobuf with altered bytes', (_name, body) =>
  survives(mutations(toProtobuf(body)), PROTOBUF_TYPE, body),
)
