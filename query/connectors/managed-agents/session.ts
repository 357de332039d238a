import { latestCutOff, readExpiries } from '../../ledger/redactions.ts'
import { unlessGone } from '../connector.ts'
import { OVERLAP_MS } from './list-mark.ts'
import { newPosition, type Position } from './position.ts'
import { MEMORY_STORES, VAULTS } from './resource-kinds.ts'
import type { Round } from './round.ts'
import { readSessionEvents, signatureOf } from './session-events.ts'
import { archivalRecord, creationRecord, deletionRecords, reappearanceRecord, userRecord } from './session-records.ts'
import { at, listAt, microsOf, nameAt, textAt, type Upstream } from './upstream.ts'

/** What a round needs to know of a session to decide whether to read it. */
export interface Watch {
  signature: string
  read_at: number
  /** Events can appear late, so a session is read in every round until this time. */
  warm_until: number
  has_user: boolean
  has_children: boolean
  is_self_hosted: boolean
  /** `ended` means that it was read in full after it had ended, and `finished` that late events have had their time too. */
  stage: 'open' | 'ended' | 'finished'
}

/** A session can seem deleted and then be listed again, as it does after a time with another workspace's key. */
interface Deletion {
  /** How often the session has been found deleted. */
  count: number
  /** What was known of the session when it went. Absent if it was never seen. */
  watch?: Watch
}

export const WATCH = 'session'
const DELETION = 'deleted'
const UNREAD: Watch = {
  ...{ signature: '', read_at: 0, warm_until: 0 },
  ...{ has_user: false, has_children: false, is_self_hosted: false, stage: 'open' },
}

/** Reads a session that is named but was not listed, or records that it has been deleted. */
export async function lookUpSession(round: Round, id: string): Promise<void> {
  const { api, outbox, signal } = round
  const watch = await outbox.markOf<Watch>(WATCH, id)
  const earlier = await outbox.markOf<Deletion>(DELETION, id)
  if (!watch && earlier) return
  const session = await unlessGone(
    api.get('a session', (beta, options) => beta.sessions.retrieve(id, {}, options), signal),
  )
  if (session) return readSession(round, session, watch)
  const count = (earlier?.count ?? 0) + 1
  await outbox.file(deletionRecords(id, count, watch !== undefined && watch.stage !== 'open', round.clock()))
  for (const kind of ['position', WATCH]) outbox.mark(kind, id, null)
  // Its webhook may still come, and must not make it look like a session that was never read.
  outbox.mark(DELETION, id, { count, watch } satisfies Deletion)
}

/** Reads a session as it was listed. If it has gone since, that is recorded. */
export async function readListedSession(round: Round, session: Upstream, watch: Watch | undefined): Promise<void> {
  const wasRead = await unlessGone(readSession(round, session, watch).then(() => true))
  if (!wasRead) await lookUpSession(round, String(session.id))
}

async function readSession(round: Round, session: Upstream, watched: Watch | undefined): Promise<void> {
  const { outbox } = round
  const id = String(session.id)
  const known = watched ?? (await resumeIfDeleted(round, id))
  const watch = known ? { ...known } : await introduce(round, session)
  const hasChanged = watch.signature !== signatureOf(session)
  const users = known && hasChanged && !watch.has_user ? await usersOf(round, session) : []
  if (users.length > 0) await outbox.file([userRecord(session, users)])
  if (watch.stage !== 'finished') await readEvents(round, session, watch, known === undefined)
  if (hasChanged && session.archived_at) await outbox.file([archivalRecord(session)])
  if (watch.stage === 'finished') outbox.mark('position', id, null)
  const has_user = watch.has_user || users.length > 0
  outbox.mark(WATCH, id, { ...watch, has_user, signature: signatureOf(session), read_at: round.clock() })
}

/** Records that a session which seemed deleted is back, and returns what was known of it. */
async function resumeIfDeleted({ outbox, clock }: Round, id: string): Promise<Watch | undefined> {
  const deletion = await outbox.markOf<Deletion>(DELETION, id)
  if (!deletion) return undefined
  await outbox.file([reappearanceRecord(id, deletion.count, clock())])
  if (deletion.watch) outbox.mark(WATCH, id, deletion.watch)
  return deletion.watch
}

async function introduce(round: Round, session: Upstream): Promise<Watch> {
  const id = textAt(session, 'environment_id')
  const environment = id
    ? await round.retrieve('an environment', id, (beta, options) => beta.environments.retrieve(id, {}, options))
    : undefined
  const users = await usersOf(round, session)
  await round.outbox.file([creationRecord(session, environment, users)])
  const is_self_hosted = at(environment, 'config', 'type') === 'self_hosted'
  const watch = { ...UNREAD, has_user: users.length > 0, is_self_hosted }
  // From here on, a deletion is noticed even if the events could not be read.
  round.outbox.mark(WATCH, String(session.id), watch)
  return watch
}

/** The user in the session's metadata, or else those in its vaults'. */
async function usersOf(round: Round, session: Upstream): Promise<string[]> {
  const key = round.config.user_metadata_key
  if (!key) return []
  const own = nameAt(session, 'metadata', key)
  if (own) return [own]
  const users = new Set<string>()
  for (const id of listAt(session, 'vault_ids').map(String)) {
    const vault = await round.retrieve('a vault', id, (beta, options) => beta.vaults.retrieve(id, {}, options))
    const user = nameAt(vault, 'metadata', key)
    if (user) users.add(user)
  }
  return [...users].sort()
}

/** Files the session's new events, and brings `watch` up to date. */
async function readEvents(round: Round, session: Upstream, watch: Watch, isNew: boolean): Promise<void> {
  const { api, outbox, signal } = round
  const [id, now] = [String(session.id), round.clock()]
  const isFinal = Boolean(session.archived_at) || session.status === 'terminated'
  const isUnchanged = watch.signature === signatureOf(session)
  // The first reading after the end starts afresh, to find what appeared too late for the earlier ones.
  const isRereading = isFinal && watch.stage === 'open' && watch.read_at > 0
  const saved = isRereading || isNew ? undefined : await outbox.markOf<Position>('position', id)
  const floor = saved ? 0 : await expiredBefore(round, watch)
  const position = saved ?? newPosition(floor)
  const filedBefore = position.filed

  const listThreads = (): Promise<Upstream[]> =>
    api.all("a session's threads", (beta, options, page) => beta.sessions.threads.list(id, { page }, options), signal)
  const mayHaveChildren = !isUnchanged || watch.has_children || Boolean(at(session, 'agent', 'multiagent'))
  const listed = (mayHaveChildren && (await unlessGone(listThreads()))) || []
  const threads = new Map(listed.map((thread) => [String(thread.id), thread]))
  const context = { session, position, threads, isSelfHosted: watch.is_self_hosted, isFinal, now }
  const isBackstop = isUnchanged && now >= watch.warm_until
  const hasHeldBack = await readSessionEvents(round, context, isFinal || isBackstop, floor)

  const lists = [position.primary, ...Object.values(position.children).map(({ list }) => list)]
  const newest = lists.flatMap(({ seen }) => Object.values(seen)).reduce((a, b) => Math.max(a, b), 0) / 1000
  const hasNews = position.filed > filedBefore
  // A first reading finds old events too, and those say nothing about now.
  const lastActive =
    watch.read_at > 0 ? now : Math.min(now, Math.max(newest, microsOf(textAt(session, 'updated_at')) / 1000))
  if (hasHeldBack) watch.warm_until = now + OVERLAP_MS
  else if (hasNews || !isUnchanged) watch.warm_until = lastActive + OVERLAP_MS
  watch.has_children = lists.length > 1
  if (isFinal) watch.stage = now < watch.warm_until ? 'ended' : 'finished'
  if (hasNews) {
    const stores = listAt(session, 'resources').flatMap((resource) => textAt(resource, 'memory_store_id') ?? [])
    for (const store of stores) round.markDue(MEMORY_STORES.kind, store)
    for (const vault of listAt(session, 'vault_ids')) round.markDue(VAULTS.kind, String(vault))
  }
}

/**
 * The time in microseconds before which a reading from the start must leave events out, since we have read them before
 * and retention may have removed them.
 */
async function expiredBefore({ database }: Round, { read_at }: Watch): Promise<number> {
  if (read_at === 0) return 0
  return 1000 * Math.min(read_at, latestCutOff(await readExpiries(database), 'expire_metadata'))
}
