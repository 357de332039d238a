import { setImmediate as otherWork } from 'node:timers/promises'
import type { FastifyRequest } from 'fastify'
import { normaliseAddress } from '../core/address.ts'
import type { Clock } from '../core/clock.ts'
import { recordRow } from '../core/intake/inbox-rows.ts'
import type { Journal } from '../core/journal/journal.ts'
import type { TelemetryRecord } from '../core/model/record.ts'
import type { Stamp } from '../core/model/stamp.ts'
import type { RateLimit } from '../core/rate-limit.ts'
import { readBody } from './http/body.ts'
import { createMemoryBudget } from './http/memory-budget.ts'
import type { Authenticate } from './ingest-token.ts'
import { JournalShares } from './journal-shares.ts'
import { LIMITS, type Limits } from './limits.ts'
import type { Channel, CollectorMetrics } from './metrics.ts'
import { type PreparedRecords, prepareRecords } from './otlp/prepare.ts'
import type { Rejection } from './otlp/rejection.ts'
import { Refusal } from './refusal.ts'

export interface IntakeOptions {
  nodeId: string
  authenticate: Authenticate
  userLimit: RateLimit
  metadataAttributes: ReadonlySet<string>
  journal: Journal
  metrics: CollectorMetrics
  clock: Clock
  limits: Pick<Limits, 'inFlightBytes' | 'bodyMs'>
}

/** For a user's rate, this much of a body counts as one more record. */
const BYTES_PER_RECORD = 16 * 1024

type Decoder = (body: Buffer, receivedAt: number) => Iterable<TelemetryRecord | Rejection>

/** The way from a request to the journal, with the tokens and limits that every channel shares. */
export interface Intake {
  /** Checks all that the headers can decide, so that a stranger's body is never held. */
  admit(request: FastifyRequest): Stamp
  /** Resolves, with why any records were left out, once the others are in the journal. */
  receive(channel: Channel, request: FastifyRequest, stamp: Stamp, decoder: Decoder): Promise<Rejection[]>
  discard(request: FastifyRequest): Promise<void>
}

export function createIntake(options: IntakeOptions): Intake {
  const { nodeId, authenticate, userLimit, metadataAttributes, journal, metrics, clock, limits } = options
  const budget = createMemoryBudget(limits.inFlightBytes)
  const shares = new JournalShares(journal)
  let lastLargeBody: Promise<unknown> = Promise.resolve()
  let socketsRead: Promise<void> | undefined

  /**
   * Resolves once the event loop has read every socket that is ready. The requests that waited are then decoded one
   * after another, which is much cheaper than alternating with socket reads, because those empty the CPU's caches.
   */
  function afterSocketReads(): Promise<void> {
    socketsRead ??= otherWork().then(() => {
      socketsRead = undefined
    })
    return socketsRead
  }

  function admit(request: FastifyRequest): Stamp {
    const identity = authenticate(request.headers.authorization)
    if (!identity) throw new Refusal('unauthorized', 'Send the ingest token as "Authorization: Bearer <token>".')
    const user = identity.token?.user.id
    if (user && !userLimit(user)) throw new Refusal('rate_limited', 'This user sends too much; try again.')
    return { node: nodeId, address: normaliseAddress(request.ip), token: identity.token }
  }

  /** A parsed body is many times its own size, so large ones take turns, and small ones pass between them. */
  function inTurn(work: () => Promise<PreparedRecords>): Promise<PreparedRecords> {
    const prepared = lastLargeBody.then(work)
    const pause = (): Promise<void> => otherWork()
    lastLargeBody = prepared.then(pause, pause)
    return prepared
  }

  async function receive(
    channel: Channel,
    request: FastifyRequest,
    stamp: Stamp,
    decoder: Decoder,
  ): Promise<Rejection[]> {
    journal.requireRoom()
    shares.admit(stamp)
    const claim = budget.claim()
    try {
      await afterSocketReads()
      const body = await readBody(request.raw, claim, limits.bodyMs)
      const receivedAt = clock()
      const decode = (): Promise<PreparedRecords> =>
        prepareRecords(
          decoder(body, receivedAt),
          (record) => recordRow(record, stamp, receivedAt, metadataAttributes),
          claim,
        )
      const { rows, rejections } = await (body.length > LIMITS.smallBodyBytes ? inTurn(decode) : decode())
      const cost = rows.length - 1 + Math.floor(body.length / BYTES_PER_RECORD)
      if (stamp.token?.user.id && cost > 0) userLimit(stamp.token.user.id, cost, 'spent')
      if (rows.length > 0) await journal.append(rows)
      shares.count(
        stamp,
        rows.reduce((bytes, row) => bytes + row.length, 0),
      )
      metrics.recordsAccepted(channel, rows.length)
      metrics.recordsRejected(channel, rejections)
      return rejections
    } finally {
      claim.release()
    }
  }

  async function discard(request: FastifyRequest): Promise<void> {
    const claim = budget.claim()
    await readBody(request.raw, claim, limits.bodyMs).finally(claim.release)
  }

  return { admit, receive, discard }
}
