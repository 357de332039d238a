import { z } from 'zod'
import type { SinkConfig } from '../../../core/settings/sinks-config.ts'
import { readFeedBounds, sequenceBefore } from '../../ledger/bounds.ts'
import { Problem } from '../../problem.ts'
import { createSink } from '../../sinks/kinds.ts'
import { overruleCursor, readUndelivered, undeliveredEventSchema } from '../../sinks/repository.ts'
import { SinkFault } from '../../sinks/sink.ts'
import { readSinkStatus, type SinkStatus, sinkStatusSchema } from '../../sinks/status.ts'
import { refusalOf, testEvent } from '../../sinks/test-event.ts'
import { type Api, type ApiParts, recordChange } from '../api.ts'
import { cursorKind, listSchema, pageOf, pageQuery, wholeList } from '../paging.ts'
import { idParameter, timeParameter } from '../parameters.ts'

const config = { scope: 'admin' } as const
const params = idParameter
const undeliveredCursor = cursorKind('refused', z.int())
const TEST_PATIENCE_MS = 60_000

const rewindBody = z
  .strictObject({
    sequence: z.int().min(1).optional().describe('The first event to send'),
    time: timeParameter.optional().describe('Send from this ledger time on'),
  })
  .refine(({ sequence, time }) => (sequence === undefined) !== (time === undefined), 'Give either sequence or time')

export function sinkRoutes(app: Api, { settings, store, record, clock }: ApiParts): void {
  const { sinks } = settings.config
  const statusOf = (sink: SinkConfig): Promise<SinkStatus> => readSinkStatus(store.reads, sink, clock())
  function named(name: string): SinkConfig {
    const sink = sinks.find((candidate) => candidate.name === name)
    if (sink) return sink
    throw new Problem(
      404,
      `There is no such sink; the config file has ${sinks.map((sink) => sink.name).join(', ') || 'none'}.`,
    )
  }

  app.get(
    '/api/v1/sinks',
    { config, schema: { summary: 'The sinks and their lag', response: { 200: listSchema(sinkStatusSchema) } } },
    async () => wholeList(await Promise.all(sinks.map(statusOf))),
  )

  app.get(
    '/api/v1/sinks/:id/refused',
    {
      config,
      schema: {
        summary: 'The events that a sink set aside',
        params,
        querystring: z.object(pageQuery(100)),
        response: { 200: listSchema(undeliveredEventSchema) },
      },
    },
    async ({ params, query: { cursor, limit } }) => {
      const rows = await readUndelivered(
        store.reads,
        named(params.id).name,
        cursor ? undeliveredCursor.read(cursor) : 0,
        limit + 1,
      )
      return pageOf(
        rows,
        limit,
        (row) => row,
        ({ sequence }) => undeliveredCursor.write(sequence),
      )
    },
  )

  app.post(
    '/api/v1/sinks/:id/test',
    {
      config,
      schema: {
        summary: 'Send one test event',
        params,
        response: { 200: z.object({ ok: z.boolean(), event_id: z.string(), error: z.string().nullable() }) },
      },
    },
    async (request) => {
      const sink = createSink(named(request.params.id), settings.config)
      const event = testEvent(request.caller.actor, clock())
      await recordChange(record, request, { action: 'test_sink', details: { sink: request.params.id } })
      const error = await refusalOf(sink, event, AbortSignal.timeout(TEST_PATIENCE_MS)).then(
        (refusal) => refusal ?? null,
        (fault: unknown) => (fault instanceof SinkFault ? fault.message : 'The receiver did not confirm it in time.'),
      )
      return { ok: error === null, event_id: event.id, error }
    },
  )

  app.post(
    '/api/v1/sinks/:id/rewind',
    {
      config,
      schema: { summary: "Move a sink's cursor", params, body: rewindBody, response: { 200: sinkStatusSchema } },
    },
    async (request) => {
      const sink = named(request.params.id)
      const bounds = await readFeedBounds(store.reads)
      const { sequence: first = 1, time } = request.body
      const wanted = time === undefined ? first - 1 : await sequenceBefore(store.reads, time, bounds)
      if (wanted > bounds.sequence) throw new Problem(400, `The ledger ends at ${bounds.sequence}.`)
      const sequence = Math.max(wanted, bounds.expired)
      await recordChange(record, request, {
        action: 'rewind_sink',
        details: { sink: sink.name, first_sequence: sequence + 1 },
      })
      await overruleCursor(store.writes, sink.name, { sequence })
      return statusOf(sink)
    },
  )

  app.post(
    '/api/v1/sinks/:id/resend',
    {
      config,
      schema: { summary: 'Resend the events that a sink set aside', params, response: { 200: sinkStatusSchema } },
    },
    async (request) => {
      const sink = named(request.params.id)
      await recordChange(record, request, { action: 'resend_refused', details: { sink: sink.name } })
      await overruleCursor(store.writes, sink.name, { resend_after: 0 })
      return statusOf(sink)
    },
  )
}
