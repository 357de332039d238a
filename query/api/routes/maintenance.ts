import { readVerification, verificationSchema } from '../../evidence/background-verification.ts'
import { Problem } from '../../problem.ts'
import {
  type Rebuild,
  type RebuildStatus,
  readRebuild,
  rebuildSchema,
  startRebuild,
} from '../../sessions/rebuild-status.ts'
import { type Api, type ApiParts, recordChange } from '../api.ts'

const config = { scope: 'admin' } as const

/** The long work that goes on in the background: rebuilding and verifying. */
export function maintenanceRoutes(app: Api, { store, record }: ApiParts): void {
  const shown = ({ id, done, progress, changed }: RebuildStatus): Rebuild => ({ id, done, progress, changed })

  app.post(
    '/api/v1/rebuild',
    {
      config,
      schema: {
        summary: 'Make the derived tables again from the ledger and the records, or join the rebuild under way',
        response: { 202: rebuildSchema },
      },
    },
    async (request, reply) => {
      const last = await readRebuild(store.reads)
      if (last && !last.done) return reply.code(202).send(shown(last))
      await recordChange(record, request, { action: 'rebuild', details: {} })
      return reply.code(202).send(shown(await startRebuild(store.writes)))
    },
  )

  app.get(
    '/api/v1/rebuild',
    { config, schema: { summary: 'The progress of the latest rebuild', response: { 200: rebuildSchema } } },
    async () => {
      const last = await readRebuild(store.reads)
      if (!last) throw new Problem(404, 'No rebuild has been started.')
      return shown(last)
    },
  )

  app.get(
    '/api/v1/integrity/background',
    {
      config,
      schema: {
        summary: 'The progress and last result of the background check',
        response: { 200: verificationSchema },
      },
    },
    () => readVerification(store.reads),
  )
}
