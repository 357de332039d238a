import { finished, Readable } from 'node:stream'
import type { FastifyReply, FastifyRequest } from 'fastify'
import { z } from 'zod'
import { verdictOf } from '../../../core/model/attribution.ts'
import { bytesOf } from '../../evidence/archive.ts'
import { makeBundle, signSession } from '../../evidence/bundle.ts'
import { type Report, reportSchema } from '../../evidence/report.ts'
import { type Checkpoint, checkpointsIn, verifierKey } from '../../evidence/signed-note.ts'
import { originOf, readSigner, readTrustedKeys } from '../../evidence/signing-key.ts'
import { verifyStore } from '../../evidence/verify.ts'
import { readProgress } from '../../ledger/progress.ts'
import { Problem } from '../../problem.ts'
import { requireScope } from '../access/caller.ts'
import { type Api, type ApiParts, recordAccess, requireSummary } from '../api.ts'
import { asFile, fileSchema } from '../files.ts'
import { idParameter } from '../parameters.ts'

const admin = { scope: 'admin' } as const
const response = { 200: reportSchema.or(fileSchema) }
const STREAMING = 'With "Accept: application/x-ndjson", lines of { "progress" } come before the report.'

const publicKeysSchema = z.object({ current: z.string(), trusted: z.array(z.string()) })
export type PublicKeys = z.infer<typeof publicKeysSchema>

export function evidenceRoutes(app: Api, parts: ApiParts): void {
  const { store, settings, notary, record } = parts

  async function check(
    request: FastifyRequest,
    reply: FastifyReply,
    outside: Checkpoint[],
  ): Promise<Report | Readable> {
    const steps = verifyStore(store.reads, settings, outside)
    async function* lines(): AsyncGenerator<string, Report> {
      let step = await steps.next()
      for (; !step.done; step = await steps.next()) yield `${JSON.stringify({ progress: step.value })}\n`
      const { ok, checked, faults } = step.value
      // The access is recorded after the check, so that the check does not add to a truncated ledger before examining
      // it.
      await recordAccess(record, request, {
        action: 'verify_ledger',
        withContent: false,
        details: { ok, checked, faults: faults.length },
      })
      yield `${JSON.stringify(step.value)}\n`
      return step.value
    }
    const all = lines()
    if (request.headers.accept?.includes('ndjson')) {
      // Compression would buffer the progress lines instead of sending each at once.
      request.headers['x-no-compression'] = 'true'
      reply.type('application/x-ndjson')
      return Readable.from(all)
    }
    for (let line = await all.next(); ; line = await all.next()) if (line.done) return line.value
  }

  app.get(
    '/api/v1/integrity',
    {
      config: admin,
      schema: { summary: 'Check the ledger and the records', description: STREAMING, response },
    },
    (request, reply) => check(request, reply, []),
  )

  app.post(
    '/api/v1/integrity',
    {
      config: admin,
      schema: {
        summary: 'Check the ledger and the records, also against checkpoints kept elsewhere',
        description: STREAMING,
        body: z.object({ checkpoints: z.string() }),
        response,
      },
    },
    (request, reply) => {
      const outside = checkpointsIn(request.body.checkpoints)
      if (outside.length === 0)
        throw new Problem(
          400,
          'The text holds no checkpoint; give the signed note, or the checkpoint event from your SIEM.',
        )
      return check(request, reply, outside)
    },
  )

  app.get(
    '/api/v1/public-keys',
    {
      config: { scope: 'sessions:read' },
      schema: { summary: 'The public keys that verify checkpoints and bundles', response: { 200: publicKeysSchema } },
    },
    async () => {
      const origin = originOf((await readProgress(store.reads)).ledger_id)
      return {
        current: verifierKey(origin, readSigner(settings).publicKey),
        trusted: readTrustedKeys(settings).map((key) => verifierKey(origin, key)),
      }
    },
  )

  app.get(
    '/api/v1/sessions/:id/bundle',
    {
      config: { scope: 'sessions:read' },
      schema: {
        summary: "A session's evidence bundle; needs content:read",
        params: idParameter,
        response: { 200: fileSchema },
      },
    },
    async (request, reply) => {
      requireScope(request.caller, 'content:read')
      await requireSummary(parts, request.params.id)
      const signed = await signSession(store.reads, request.params.id, notary)
      const bundle = await makeBundle(store.reads, signed, settings)
      finished(reply.raw, () => void bundle.close())
      const { session_id: sessionId, attribution } = signed.summary
      await recordAccess(record, request, {
        action: 'export_bundle',
        withContent: true,
        sessionId,
        attribution: verdictOf(attribution),
      })
      return asFile(reply, `session-${sessionId}.zip`, 'application/zip', bytesOf(bundle))
    },
  )
}
