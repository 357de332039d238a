import { Random } from '../../cli/demo/random.ts'
import { ordinarySession } from '../../cli/demo/week.ts'

const SEATS = 5000

/** The demo's sessions without end, each as its spans in the order of sending. */
export function* spanSessions(seed, start = Date.UTC(2026, 0, 5), gapMs = 1000) {
  const random = new Random(seed)
  for (let at = start; ; at += gapMs) {
    const session = ordinarySession(random, at, SEATS)
    yield { ...session, spans: session.turns.flat().filter((record) => record.signal === 'traces') }
  }
}
