import { readProgress } from '../../ledger/progress.ts'
import type { Round, Task } from './round.ts'
import { lookUpSession, readListedSession, WATCH, type Watch } from './session.ts'
import { isBusy, signatureOf } from './session-events.ts'
import type { Upstream } from './upstream.ts'

const SESSIONS_PER_PAGE = 100
/** A session's snapshot is large, so only this many are kept from the list. The others are fetched when their turn comes. */
const KEPT_SNAPSHOTS = 2000

/** The service has no feed across sessions, so a round lists them all and reads those that show a change. */
export async function pollSessions(round: Round): Promise<void> {
  const { api, outbox, signal } = round
  const unlisted = await outbox.marksOf<Watch>(WATCH)
  const listed = new Set<string>()
  const [changed, fresh, warm]: [Task[], Task[], Task[]] = [[], [], []]
  const quiet: { id: string; read_at: number }[] = []
  let kept = 0
  function taskFor(session: Upstream, watch: Watch | undefined): Task {
    const id = String(session.id)
    return kept++ < KEPT_SNAPSHOTS ? readingOf(round, session, watch) : lookingUp(round, id)
  }

  const query = { include_archived: true, limit: SESSIONS_PER_PAGE }
  const pages = api.pages(
    'the sessions',
    (beta, options, page) => beta.sessions.list({ ...query, page }, options),
    signal,
  )
  for await (const sessions of pages) {
    for (const session of sessions) {
      const id = String(session.id)
      if (listed.has(id)) continue
      listed.add(id)
      const watch = unlisted.get(id)
      unlisted.delete(id)
      if (!watch?.read_at) (isBusy(session) ? changed : fresh).push(taskFor(session, watch))
      else if (watch.signature !== signatureOf(session)) changed.push(taskFor(session, watch))
      else if (watch.stage === 'finished') continue
      else if (isBusy(session) || watch.stage === 'ended' || round.clock() < watch.warm_until)
        warm.push(taskFor(session, watch))
      else quiet.push({ id, read_at: watch.read_at })
    }
  }

  round.sessions = listed.size
  const missing = [...unlisted.keys()].map((id) => lookingUp(round, id))
  for (const task of [...changed, ...warm]) await round.attempt(task)
  await followDeletions(round)
  await round.workOff([...fresh, ...missing])
  // Not every event is known to change what the list shows, so the quiet sessions are read too, slowly.
  for (const { id } of round.nextInTurn(quiet, ({ read_at }) => read_at)) await round.attempt(lookingUp(round, id))
}

const readingOf =
  (round: Round, session: Upstream, watch: Watch | undefined): Task =>
  () =>
    readListedSession(round, session, watch)

const lookingUp =
  (round: Round, id: string): Task =>
  () =>
    lookUpSession(round, id)

/** A session can come and go between two rounds. Its webhook is then all that the ledger has, and it needs its gap. */
async function followDeletions(round: Round): Promise<void> {
  const { database, outbox, config } = round
  const { sequence: after = 0 } = (await outbox.markOf<{ sequence: number }>('ledger', 'deletions')) ?? {}
  const { sequence: through } = await readProgress(database)
  const deleted = await database.query<{ session_id: string }>(
    `SELECT DISTINCT session_id FROM ledger
     WHERE sequence > {after:UInt64} AND sequence <= {through:UInt64} AND type = 'resource_change' AND action = 'deleted'
       AND JSONExtractString(event, 'kind') = 'session' AND JSONExtractString(event, 'connector', 'name') = {name:String}
       AND JSONExtractString(event, 'connector', 'channel') = 'webhook'`,
    { after, through, name: config.name },
  )
  await round.attempt(async () => {
    for (const { session_id } of deleted) await lookUpSession(round, session_id)
    outbox.mark('ledger', 'deletions', { sequence: through })
  })
}
