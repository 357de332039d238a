import { expect, test } from 'vitest'
import { detectionsConfig } from '../../core/settings/evidence-config.ts'
import { StoreError } from '../../core/store/database.ts'
import { Detector } from '../../query/findings/detector.ts'

// The engine is a stand-in here, because a real one cannot be starved on demand.
const TIMEOUT = new StoreError(Object.assign(new Error(), { type: 'TIMEOUT_EXCEEDED' }))
const stretch = { stream: 's', after: 10, through: 9000 }

function setUp() {
  const engine = { isStarved: false, scanned: [] }
  engine.query = async (sql, { after, through, bare0 } = {}) => {
    if (engine.isStarved && sql.includes('max_execution_time')) throw TIMEOUT
    if (bare0 === '(?:mine)') engine.scanned.push([after, through])
    return []
  }
  return { engine, detector: new Detector(detectionsConfig.parse({ custom: [{ name: 'r', pattern: 'mine' }] }), null) }
}

test('a long stretch is scanned whole, in slices that each have the full time', async () => {
  const { engine, detector } = setUp()
  await detector.scan(engine, stretch)
  expect(engine.scanned.flat()).toEqual([10, 4010, 4010, 8010, 8010, 9000])
})

test('a rule stays on when it is the machine that is slow', async () => {
  const { engine, detector } = setUp()
  engine.isStarved = true
  await expect(detector.scan(engine, stretch)).rejects.toBe(TIMEOUT)
  engine.isStarved = false
  await detector.scan(engine, stretch)
  expect(engine.scanned).toHaveLength(3)
})
