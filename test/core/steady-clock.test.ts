import { expect, test } from 'vitest'
import { DAY, HOUR, MINUTE, systemTime } from '../../core/clock.ts'
import { steadyClock } from '../../core/steady-clock.ts'

const START = Date.UTC(2026, 0, 1)

function machine() {
  const time = { awake: 0, asleep: 0, error: 0 }
  const clock = steadyClock({
    date: () => START + time.awake + time.asleep + time.error,
    awake: () => time.awake,
    sinceBoot: () => time.awake + time.asleep,
  })
  return { time, clock }
}

test('a small correction is followed at once', () => {
  const { time, clock } = machine()
  time.error = -MINUTE
  expect([clock(), clock.step()]).toEqual([START - MINUTE, undefined])
})

test.each([90 * DAY, -90 * DAY])('a step of %d ms is not believed, and is forgotten when it ends', (error) => {
  const { time, clock } = machine()
  Object.assign(time, { awake: MINUTE, error })
  expect([clock(), clock.step()]).toEqual([START + MINUTE, { by: error, since: START + MINUTE }])
  expect(systemTime(clock)).toBe(START + MINUTE + error)
  Object.assign(time, { awake: 2 * HOUR, error: 0 })
  expect([clock(), clock.step()]).toEqual([START + 2 * HOUR, undefined])
})

test('a step is believed after an hour, counted anew if the clock jumps again', () => {
  const { time, clock } = machine()
  time.error = DAY
  clock()
  Object.assign(time, { awake: 50 * MINUTE, error: 5 * DAY })
  clock()
  time.awake = 100 * MINUTE
  expect(clock()).toBe(START + 100 * MINUTE)
  time.awake = 110 * MINUTE
  expect([clock(), clock.step()]).toEqual([START + 110 * MINUTE + 5 * DAY, undefined])
})

test('waking from sleep is no step', () => {
  const { time, clock } = machine()
  time.asleep = 8 * HOUR
  expect([clock(), clock.step()]).toEqual([START + 8 * HOUR, undefined])
})
