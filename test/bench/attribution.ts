// A simulated firm with known truth, played through the real services.
import { setTimeout as sleep } from 'node:timers/promises'
import { OfficeSession } from '../../cli/demo/office-session.ts'
import { person } from '../../cli/demo/people.ts'
import { Random } from '../../cli/demo/random.ts'
import { startStage } from '../../cli/demo/stage.ts'
import { APPS } from '../../cli/demo/tasks.ts'
import { DAY, HOUR, MINUTE, rfc3339, SECOND } from '../../core/clock.ts'
import { LEVELS } from '../../core/model/attribution.ts'
import { DEFAULT_CLIENT_ID } from '../../core/settings/bootstrap-config.ts'
import { scratchDirectory } from '../support/scratch.ts'
import { serviceClient } from '../support/service-client.ts'
import { report } from './report.ts'

const [USERS, DAYS, MISSING] = [500, 5, 0.1]
const MONDAY = Date.UTC(2026, 2, 2)

/** Three in four work behind three large addresses, some in branches of five, and the rest at home, some in pairs. */
function addressOf(index, random) {
  const home = `2001:db8::${(index < 480 ? index : index & ~1).toString(16)}`
  if (index >= 425 || random.chance(0.15)) return home
  return index < 375 ? `203.0.113.${1 + (index % 3)}` : `203.0.113.${Math.floor(index / 5)}`
}

function simulate(random) {
  const visits = []
  for (let index = 0; index < USERS; index++) {
    const skew = random.chance(0.2) ? random.between(-3 * HOUR, 3 * HOUR) : random.between(-2 * MINUTE, 2 * MINUTE)
    const setUp = random.pick([
      'token',
      'token',
      'claude',
      'key',
      'own log',
      'own log',
      'sign-in',
      'sign-in',
      'sign-in',
    ])
    for (let day = 0; day < DAYS; day++) {
      const user = { ...person(index), address: addressOf(index, random) }
      for (let count = random.between(0, 3); count > 0; count--) {
        const time = MONDAY + day * DAY + random.between(7 * HOUR, 19 * HOUR)
        const signIn = setUp === 'claude' ? 'claude' : 'provider'
        const pane = { person: user, app: random.pick(APPS), signIn, start: time + skew }
        // The pane is opened a while before the first prompt, and sometimes no prompt follows.
        const opened = time - random.skewed(5, 2 * 3600) * SECOND
        const session = random.chance(0.8) ? new OfficeSession(pane, new Random(visits.length)) : undefined
        visits.push({ time, opened, pane, setUp, session, isLogged: !random.chance(MISSING) })
      }
    }
  }
  return visits.sort((a, b) => a.time - b.time)
}

async function play(stage, visits, random) {
  const logs = { own: [], signIns: [] }
  for (const { time, opened, pane, setUp, session, isLogged } of visits) {
    const { id, email, address } = pane.person
    const seen = rfc3339(opened + random.between(-30, 30) * SECOND)
    const user_agent = `claude-${pane.app.name}/1.4.2`
    stage.setTime(opened)
    const authorization = setUp === 'token' ? await stage.bootstrap(pane) : undefined
    stage.setTime(time)
    if (session) await stage.send(session.turn(['Hello']), pane, authorization)
    if (!isLogged || setUp === 'token' || setUp === 'claude') continue
    if (setUp === 'sign-in') {
      const signIn = { createdDateTime: seen, userId: id, userPrincipalName: email.toUpperCase(), ipAddress: address }
      logs.signIns.push({ ...signIn, appId: DEFAULT_CLIENT_ID, status: { errorCode: 0 } })
    } else
      logs.own.push({ time: seen, email, ip: address, user_agent, session_id: setUp === 'key' ? session?.id : null })
  }
  await stage.settle()
  for (const rows of Object.values(logs))
    await stage.api.request('identity-logs', {}, { method: 'POST', body: JSON.stringify(rows) })
}

export async function attribution() {
  const random = new Random(3)
  const visits = simulate(random)
  const truth = new Map(visits.flatMap(({ session, pane }) => (session ? [[session.id, pane.person.email]] : [])))
  const stage = await startStage(scratchDirectory(), MONDAY)
  try {
    await play(stage, visits, random)
    const client = serviceClient(stage.collectorUrl, stage.queryUrl, stage.adminToken)
    const verdicts = async () => (await client.all('/api/v1/sessions')).map((row) => [row.session_id, row.attribution])
    let [before, sessions] = [[], await verdicts()]
    while (JSON.stringify(before) !== JSON.stringify(sessions))
      [before, sessions] = [sessions, await sleep(3000).then(verdicts)]

    const percent = (part, all) => `${((100 * part) / all).toFixed(1)}%`
    report('Simulated', `${USERS} users, ${truth.size} sessions, ${100 * MISSING}% of log entries missing`)
    for (const level of LEVELS) {
      const own = sessions.filter(([, attribution]) => attribution.level === level)
      const named = ({ user, candidates }) => (user ? [user] : candidates.map(({ user }) => user))
      const right = own.filter(([id, attribution]) => named(attribution).some(({ email }) => email === truth.get(id)))
      const precision = `${level === 'ambiguous' ? 'among the candidates' : 'precision'} ${percent(right.length, own.length)}`
      const figures = `coverage ${percent(own.length, truth.size)} (${own.length})${own.length && level !== 'none' ? `, ${precision}` : ''}`
      const isTarget = level === 'inferred'
      report(level, figures, isTarget ? '(at least 99%)' : '', !isTarget || right.length >= 0.99 * own.length)
    }
  } finally {
    await stage.stop()
  }
}
