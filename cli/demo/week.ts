import { DAY, HOUR } from '../../core/clock.ts'
import { CODING_PRODUCTS, codingSession } from './coding-session.ts'
import { incidents } from './incidents.ts'
import type { DemoSession } from './office-session.ts'
import { OfficeSession, type SignIn } from './office-session.ts'
import { type Person, person } from './people.ts'
import { Random } from './random.ts'
import { APPS } from './tasks.ts'
import type { DemoLog } from './wire.ts'

const PEOPLE = 26
export const OFFICE_ADDRESS = '203.0.113.10'
const SET_UPS: [SignIn, DemoSession['trace']][] = [
  ['provider', 'token'],
  ['provider', 'sign-in'],
  ['managed', 'token'],
  ['provider', 'gateway log'],
  ['claude', 'claim'],
  ['managed', 'claim'],
  ['provider', 'sign-in'],
  ['provider', 'token'],
  ['provider', 'nothing'],
]

/** A session of ordinary work. How somebody signs in depends only on who they are. */
export function ordinarySession(random: Random, start: number, people = PEOPLE): DemoSession {
  const index = random.between(0, people - 1)
  const [signIn, trace] = SET_UPS[index % SET_UPS.length] ?? ['provider', 'nothing']
  const sharesAddress = trace === 'sign-in' && index > 6
  const pane = {
    person: { ...person(index), ...(sharesAddress && { address: OFFICE_ADDRESS }) },
    app: random.pick(APPS),
    signIn,
    start,
  }
  const session = new OfficeSession(pane, random)
  const turns = random.several(random.skewed(1, 9), () => session.turn())
  // Closing the pane in the middle of a turn leaves its steps without their prompt.
  if (signIn !== 'managed' && turns.length > 1 && random.chance(0.06)) turns.at(-1)?.pop()
  return { id: session.id, pane, trace, turns }
}

/** Seeded by its weekday, so that a week holds the same sessions whichever day it ends on. */
function demoDay(midnight: number): DemoSession[] {
  const weekday = new Date(midnight).getUTCDay()
  const random = new Random(100 + weekday)
  const sessions = weekday % 6 === 0 ? 4 : random.between(18, 26)
  return random.several(sessions, () => ordinarySession(random, midnight + random.between(7 * HOUR, 18 * HOUR)))
}

/** The seven days before today, in office hours, oldest first. */
export function demoWeek(now: number): DemoSession[] {
  const days = Array.from({ length: 7 }, (_, day) => now - (now % DAY) - (7 - day) * DAY)
  const sessions = [...days.flatMap(demoDay), ...incidents(new Random(7), (days[5] ?? 0) + 9 * HOUR)]
  return sessions.sort((a, b) => a.pane.start - b.pane.start)
}

/** Some of the same people also use Claude Code or Cowork, shortly after some of their sessions. */
export function codingWeek(week: DemoSession[]): { person: Person; records: DemoLog[] }[] {
  const random = new Random(8)
  return week
    .filter(({ pane }, index) => pane.signIn !== 'provider' && index % 2 === 0)
    .map(({ pane: { person, start } }) => ({
      person,
      records: codingSession(random.pick(CODING_PRODUCTS), person, start + HOUR, random),
    }))
}
