import type { Clock } from '../../core/clock.ts'
import { PlainError } from '../../core/errors.ts'
import type { ConfigFile } from '../../core/settings/config-file.ts'
import type { ConnectorConfig } from '../../core/settings/connectors-config.ts'
import type { Database } from '../../core/store/database.ts'
import type { Outbox } from './outbox.ts'

export interface ConnectorParts {
  config: ConnectorConfig
  file: Pick<ConfigFile, 'directory'>
  database: Database
  outbox: Outbox
  clock: Clock
}

/** Reads one outside service into the ledger. */
export interface Connector {
  /** Looks for all that is new. It may leave some of a large backlog for the next round, and reports on a long one. */
  round(signal: AbortSignal, onProgress: OnProgress): Promise<RoundResult>
  /** Looks where webhooks said to. */
  follow(hints: string[], signal: AbortSignal): Promise<void>
  /** Makes one request of each kind that a round makes, and throws a ConnectorFault if the service refuses any. */
  test(signal: AbortSignal): Promise<void>
}

export type OnProgress = (progress: Pick<RoundResult, 'sessions' | 'waiting'>) => Promise<void>

export interface RoundResult {
  sessions: number
  /** Sessions and resources that are known to have something new, and have not been read yet. */
  waiting: number
  /** What could not be read, although the rest could. */
  fault: ConnectorFault | undefined
}

/**
 * `outage` passes by itself, and `refused` needs an administrator; both end the round. `item` and `denied` are their
 * counterparts for one request, after which the round goes on. `gone` is the service's own word that a thing does not exist.
 */
export type FaultKind = 'outage' | 'refused' | 'item' | 'denied' | 'gone'

/** Its message is ours, and never quotes a reply, which could hold content. */
export class ConnectorFault extends PlainError {
  readonly kind: FaultKind
  /** How long the service asked us to stay away. */
  readonly waitMs: number

  constructor(kind: FaultKind, message: string, waitMs = 0) {
    super(message)
    this.kind = kind
    this.waitMs = waitMs
  }
}

/** Undefined if the service says that the thing does not exist. */
export function unlessGone<Value>(request: Promise<Value>): Promise<Value | undefined> {
  return request.catch((error: unknown) =>
    error instanceof ConnectorFault && error.kind === 'gone' ? undefined : Promise.reject(error),
  )
}
