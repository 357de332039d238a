import { z } from 'zod'
import { isLoopbackUrl, normaliseAddress } from '../../../core/address.ts'
import { DAY, rfc3339, SECOND } from '../../../core/clock.ts'
import { type AuditEvent, eventSchema } from '../../../core/model/event.ts'
import { HEARTBEAT_MS, heartbeatSchema, readHeartbeats } from '../../../core/store/heartbeats.ts'
import { VERSION } from '../../../core/version.ts'
import { backupLines } from '../../backup/backup.ts'
import { readLatestEvents } from '../../feed/feed.ts'
import { readWaitingRanges } from '../../ledger/inbox.ts'
import { readProgress, readStreamPositions } from '../../ledger/progress.ts'
import { requireScope } from '../access/caller.ts'
import { type Api, type ApiParts, recordAccess } from '../api.ts'
import { asFile, fileSchema } from '../files.ts'
import { cursorKind, listSchema, pageOf, pageQuery } from '../paging.ts'
import { listParameter } from '../parameters.ts'

const config = { scope: 'admin' } as const
const logCursor = cursorKind('access-log', z.int().min(0))
const LOGGED = ['access', 'admin', 'redaction', 'bootstrap'] as const

const connectionSchema = z.object({
  otlp_endpoint: z.string().nullable(),
  otlp_headers: z.string(),
  bootstrap_url: z.string().nullable(),
  bootstrap_lacks_endpoint: z.boolean().describe('/bootstrap gives add-ins on other machines no otlp_endpoint'),
})
export type Connection = z.infer<typeof connectionSchema>

const pipelineSchema = z.object({
  version: z.string(),
  store: z.enum(['embedded', 'server']),
  sequence: z.number(),
  waiting_records: z.number().describe('Records that have reached ClickHouse but are not yet in the ledger'),
  lag_seconds: z.number(),
  collectors: z.array(heartbeatSchema.extend({ silent: z.boolean() })),
})
export type Pipeline = z.infer<typeof pipelineSchema>

/** A collector without AUDIT_PUBLIC_URL reports the address that it listens on. */
function isPublished(collectorUrl: string, publicUrl: string | undefined): boolean {
  return (
    !isLoopbackUrl(collectorUrl) && (collectorUrl === publicUrl || !normaliseAddress(new URL(collectorUrl).hostname))
  )
}

export function administrationRoutes(app: Api, { settings, secrets, store, record, clock }: ApiParts): void {
  app.get(
    '/api/v1/connection',
    { config, schema: { summary: 'The values to give the add-in', response: { 200: connectionSchema } } },
    async (request) => {
      const [collector] = await readHeartbeats(store.reads)
      const otlp_endpoint = settings.publicUrl ?? collector?.url ?? null
      await recordAccess(record, request, { action: 'view_ingest_token', withContent: false })
      const bootstrap_url = collector?.bootstrap ? `${otlp_endpoint}/bootstrap` : null
      const bootstrap_lacks_endpoint = Boolean(collector?.bootstrap && !isPublished(collector.url, settings.publicUrl))
      const otlp_headers = `Authorization=Bearer ${secrets.ingestToken}`
      return { otlp_endpoint, otlp_headers, bootstrap_url, bootstrap_lacks_endpoint }
    },
  )

  app.get(
    '/api/v1/pipeline',
    { config, schema: { summary: 'The health of collectors and sequencer', response: { 200: pipelineSchema } } },
    async () => {
      const waiting = await readWaitingRanges(store.reads, await readStreamPositions(store.reads))
      const now = clock()
      const recent = (await readHeartbeats(store.reads)).filter(({ at }) => at > rfc3339(now - 7 * DAY))
      return {
        version: VERSION,
        store: store.embedded ? ('embedded' as const) : ('server' as const),
        sequence: (await readProgress(store.reads)).sequence,
        waiting_records: waiting.reduce((sum, { first, last }) => sum + last - first + 1, 0),
        lag_seconds: Math.max(0, now - (waiting[0]?.oldest ?? now)) / SECOND,
        collectors: recent.map((beat) => ({ ...beat, silent: now - Date.parse(beat.at) > 3 * HEARTBEAT_MS })),
      }
    },
  )

  app.get(
    '/api/v1/backup',
    {
      config,
      schema: { summary: 'The database, for "agent-audit backup"; needs content:read', response: { 200: fileSchema } },
    },
    async (request, reply) => {
      requireScope(request.caller, 'content:read')
      await recordAccess(record, request, { action: 'export_backup', withContent: true })
      return asFile(reply, 'backup.jsonl', 'application/octet-stream', backupLines(store.background))
    },
  )

  app.get(
    '/api/v1/access-log',
    {
      config,
      schema: {
        summary: 'Who read and changed what, and who called /bootstrap, newest first',
        querystring: z.strictObject({
          ...pageQuery(100),
          type: listParameter(z.enum(LOGGED)).default(['access', 'admin', 'redaction']),
          session_id: z.string().optional(),
        }),
        response: { 200: listSchema(eventSchema) },
      },
    },
    async (request) => {
      const { cursor, limit, type: types, session_id: session } = request.query
      const through = cursor ? logCursor.read(cursor) : (await readProgress(store.reads)).sequence
      const events = await readLatestEvents(store.reads, { through, types, session, limit: limit + 1 })
      await recordAccess(record, request, { action: 'view_access_log', withContent: false })
      return pageOf(
        events,
        limit,
        (event): AuditEvent => event,
        ({ sequence }) => logCursor.write(sequence - 1),
      )
    },
  )
}
