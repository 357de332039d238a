import { z } from 'zod'
import { SESSIONS_HEADER } from '../../../core/bundle-progress.ts'
import { verdictOf } from '../../../core/model/attribution.ts'
import { requireCase } from '../../cases/repository.ts'
import { openCaseBundle } from '../../evidence/case-bundle.ts'
import type { SessionSummary } from '../../sessions/summary.ts'
import { requireScope } from '../access/caller.ts'
import { type Api, type ApiParts, recordAccess } from '../api.ts'
import { asFile, fileSchema } from '../files.ts'
import { flagParameter, idParameter } from '../parameters.ts'

export function caseBundleRoutes(app: Api, { store, settings, notary, record, clock, log }: ApiParts): void {
  app.get(
    '/api/v1/cases/:id/bundle',
    {
      config: { scope: 'sessions:read' },
      // Fastify would answer HEAD by making the whole bundle, and record that it was read.
      exposeHeadRoute: false,
      schema: {
        summary: "A case's evidence bundle; needs content:read",
        description: `It is sent while it is made. The header ${SESSIONS_HEADER} says how many sessions to expect.`,
        params: idParameter,
        querystring: z.strictObject({
          notes: flagParameter.default(true).describe('False leaves out the texts of notes'),
        }),
        response: { 200: fileSchema },
      },
    },
    async (request, reply) => {
      requireScope(request.caller, 'content:read')
      const { id: case_id } = await requireCase(store.reads, request.params.id)
      const { notes } = request.query
      const recordOne = ({ session_id, attribution }: SessionSummary): Promise<void> =>
        recordAccess(record, request, {
          action: 'export_bundle',
          withContent: true,
          sessionId: session_id,
          attribution: verdictOf(attribution),
          details: { case_id },
        })
      const { sessions, bytes } = await openCaseBundle({
        database: store.reads,
        settings,
        notary,
        caseId: case_id,
        withNotes: notes,
        madeBy: request.caller.actor.name,
        madeAt: clock(),
        recordReading: (summaries) => Promise.all(summaries.map(recordOne)),
      })
      const details = { case_id, results: sessions, notes }
      await recordAccess(record, request, { action: 'export_case_bundle', withContent: true, details })
      reply.header(SESSIONS_HEADER, sessions)
      return asFile(reply, `case-${case_id}.zip`, 'application/zip', bytes).on('error', (error) => {
        if (reply.raw.headersSent) log.error({ err: error, case_id }, "A case's bundle was cut off")
      })
    },
  )
}
