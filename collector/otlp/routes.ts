import { setImmediate as otherWork } from 'node:timers/promises'
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify'
import { normaliseAddress } from '../../core/address.ts'
import type { Clock } from '../../core/clock.ts'
import { recordRow } from '../../core/intake/inbox-rows.ts'
import type { Journal } from '../../core/journal/journal.ts'
import type { Stamp } from '../../core/model/stamp.ts'
import type { RateLimit } from '../../core/rate-limit.ts'
import { readBody } from '../http/body.ts'
import { createMemoryBudget } from '../http/memory-budget.ts'
import type { Authenticate } from '../ingest-token.ts'
import { JournalShares } from '../journal-shares.ts'
import { LIMITS, type Limits } from '../limits.ts'
import type { CollectorMetrics } from '../metrics.ts'
import { Refusal } from '../refusal.ts'
import { type Encoding, encodingOf } from './encodings.ts'
import { decodeRecords } from './export-request.ts'
import { type PreparedRecords, prepareRecords } from './prepare.ts'
import { LOGS, type Signal, TRACES } from './signals.ts'

export interface OtlpOptions {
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

export function addOtlpRoutes(app: FastifyInstance, options: OtlpOptions): void {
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

  /** All that the headers can decide, so that a stranger's body is never held. */
  function admit(request: FastifyRequest): { stamp: Stamp; encoding: Encoding } {
    const identity = authenticate(request.headers.authorization)
    if (!identity) throw new Refusal('unauthorized', 'Send the ingest token as "Authorization: Bearer <token>".')
    const user = identity.token?.user.id
    if (user && !userLimit(user)) throw new Refusal('rate_limited', 'This user sends too much; try again.')
    const encoding = encodingOf(request.headers['content-type'])
    if (!encoding) throw new Refusal('unsupported_media_type', 'Send application/json or application/x-protobuf.')
    return { stamp: { node: nodeId, address: normaliseAddress(request.ip), token: identity.token }, encoding }
  }

  /** A parsed body is many times its own size, so large ones take turns, and small ones pass between them. */
  function inTurn(work: () => Promise<PreparedRecords>): Promise<PreparedRecords> {
    const prepared = lastLargeBody.then(work)
    const pause = (): Promise<void> => otherWork()
    lastLargeBody = prepared.then(pause, pause)
    return prepared
  }

  async function receive(signal: Signal, request: FastifyRequest, reply: FastifyReply): Promise<Buffer> {
    const { stamp, encoding } = admit(request)
    journal.requireRoom()
    shares.admit(stamp)
    const claim = budget.claim()
    try {
      await afterSocketReads()
      const body = await readBody(request.raw, claim, limits.bodyMs)
      const receivedAt = clock()
      const decode = (): Promise<PreparedRecords> =>
        prepareRecords(
          decodeRecords(encoding.parse(body, signal), signal),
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
      metrics.recordsAccepted(signal.name, rows.length)
      reply.header('content-type', encoding.mediaType)
      if (rejections.length === 0) return encoding.success
      metrics.recordsRejected(signal.name, rejections)
      const reasons = [...new Set(rejections)].map(({ message }) => message).join('; ')
      return encoding.partialSuccess(signal, rejections.length, `Rejected because ${reasons}.`)
    } finally {
      claim.release()
    }
  }

  for (const signal of [TRACES, LOGS]) {
    app.post(`/v1/${signal.name}`, (request, reply) => receive(signal, request, reply))
  }

  // A sender that exports metrics to the same address would otherwise report an error at every interval.
  app.post('/v1/metrics', async (request, reply) => {
    const { encoding } = admit(request)
    const claim = budget.claim()
    await readBody(request.raw, claim, limits.bodyMs).finally(claim.release)
    metrics.metricsRequestAcknowledged()
    reply.header('content-type', encoding.mediaType)
    return encoding.success
  })
}
