import type {
  FastifyBaseLogger,
  FastifyInstance,
  FastifyRequest,
  RawReplyDefaultExpression,
  RawRequestDefaultExpression,
  RawServerDefault,
} from 'fastify'
import type { ZodTypeProvider } from 'fastify-type-provider-zod'
import type { Registry } from 'prom-client'
import type { Clock } from '../../core/clock.ts'
import type { Logger } from '../../core/log.ts'
import { NOBODY, type Verdict } from '../../core/model/attribution.ts'
import type { Details } from '../../core/model/event.ts'
import type { Settings } from '../../core/settings/environment.ts'
import type { Secrets } from '../../core/settings/secrets.ts'
import type { Scope } from '../../core/settings/sign-in-config.ts'
import type { Store } from '../../core/store/store.ts'
import type { Connectors } from '../connectors/start.ts'
import type { Notary } from '../evidence/notary.ts'
import type { Retention } from '../governance/retention.ts'
import type { NodeJournal } from '../ledger/node-journal.ts'
import type { Recorder } from '../ledger/recorder.ts'
import { noSuchSession } from '../problem.ts'
import { readSummaries } from '../sessions/repository.ts'
import type { SessionSummary } from '../sessions/summary.ts'
import type { Caller } from './access/caller.ts'

declare module 'fastify' {
  interface FastifyContextConfig {
    /** The scope that the route requires. The app refuses to start if a route does not set it. */
    scope?: Scope | 'public'
  }
  interface FastifyRequest {
    /** Set for every route that is not public. */
    caller: Caller
  }
}

export type Api = FastifyInstance<
  RawServerDefault,
  RawRequestDefaultExpression,
  RawReplyDefaultExpression,
  FastifyBaseLogger,
  ZodTypeProvider
>

/** What the routes work with. */
export interface ApiParts {
  settings: Settings
  secrets: Secrets
  store: Store
  record: Recorder
  accesses: Pick<NodeJournal, 'check'>
  connectors: Connectors
  notary: Notary
  retention: Retention
  registry: Registry
  /** All of this process's metrics, in Prometheus's text format. */
  metricsText(): Promise<string>
  /** False while a collector in this process has yet to listen. */
  allPortsListen(): boolean
  log: Logger
  clock: Clock
}

export async function requireSummary({ store }: ApiParts, id: string): Promise<SessionSummary> {
  const summary = (await readSummaries(store.reads, [id])).get(id)
  if (!summary) throw noSuchSession()
  return summary
}

export interface Access {
  action: string
  withContent: boolean
  sessionId?: string
  /** Whose session it is. */
  attribution?: Verdict
  details?: Details
}

/** Records a read. Await it before sending the reply, so that data is never served without a record of the access. */
export function recordAccess(record: Recorder, { caller, query }: FastifyRequest, access: Access): Promise<void> {
  // Only a route that declares `mask` turns it into a boolean, so no other can be made to claim that it masked.
  const masked = (query as { mask?: unknown }).mask === true
  return record({
    type: 'access',
    session_id: access.sessionId ?? null,
    attribution: access.attribution ?? NOBODY,
    action: access.action,
    actor: caller.actor,
    with_content: access.withContent,
    ...(access.withContent && { masked }),
    details: access.details ?? {},
  })
}

export interface Change {
  action: string
  sessionId?: string
  /** For a change to a turn that has no session. */
  turnId?: string
  details: Details
  /** The event is itself the change, so the request fails unless it is numbered in time. */
  isTheChange?: true
}

/** Records a change. Await it before making the change, so that no change goes unrecorded. */
export function recordChange(record: Recorder, { caller }: FastifyRequest, change: Change): Promise<void> {
  const { action, sessionId = null, turnId = null, details } = change
  const until = change.isTheChange ? 'numbered' : sessionId === null ? undefined : 'visible'
  return record({ type: 'admin', session_id: sessionId, turn_id: turnId, action, actor: caller.actor, details }, until)
}
