import { z } from 'zod'
import { UnreadableFileError } from '../../../core/text/decode.ts'
import { isEncoding } from '../../../core/text/legacy-encoding.ts'
import { importIdentityLog, importResultSchema, previewIdentityLog } from '../../identity/logs/import.ts'
import { Problem } from '../../problem.ts'
import { type Api, type ApiParts, recordChange } from '../api.ts'
import { flagParameter, timeZoneParameter, typedText } from '../parameters.ts'

const importQuery = z.strictObject({
  name: typedText(200).optional().describe("The file's name, for the evidence to cite"),
  date_order: z.enum(['dmy', 'mdy']).optional().describe('For dates such as 03/04/2026'),
  time_zone: timeZoneParameter.optional().describe('For times that name no zone; UTC by default'),
  encoding: typedText(40)
    .refine(isEncoding, 'must be an encoding such as shift_jis, gbk or windows-1251')
    .optional()
    .describe('For a file that is neither UTF-8 nor UTF-16; detected by default'),
  dry_run: flagParameter.optional().describe('Store nothing, and show the first rows as they were read'),
})

export function identityLogRoutes(app: Api, { store, record, settings, clock }: ApiParts): void {
  const { client_id, sign_in_app_ids } = settings.config.entra

  app.register(async (files: Api) => {
    // The body is streamed as it was saved, whatever its Content-Type claims.
    files.addHook('onRequest', async (request) => void delete request.raw.headers['content-type'])
    files.addContentTypeParser('*', (_request, _body, done) => done(null))

    files.post(
      '/api/v1/identity-logs',
      {
        config: { scope: 'import' },
        schema: {
          summary: 'Import an identity log; the body is the file',
          querystring: importQuery,
          response: { 200: importResultSchema },
        },
      },
      async (request) => {
        const { name, date_order, time_zone, encoding, dry_run } = request.query
        const options = {
          name,
          dateOrder: date_order,
          timeZone: time_zone,
          encoding,
          appIds: [client_id, ...sign_in_app_ids],
        }
        const announce = (format: string, id: string): Promise<void> =>
          recordChange(record, request, { action: 'import_identity_log', details: { id, format, name: name ?? null } })
        try {
          const body = request.raw.iterator({ destroyOnReturn: false })
          if (dry_run) return await previewIdentityLog(body, options)
          return await importIdentityLog(store.writes, body, options, { clock, beforeFirstWrite: announce })
        } catch (error) {
          // Read the rest of the body first, because a client that is still sending would not see the error reply.
          for await (const _ of request.raw);
          throw error instanceof UnreadableFileError ? new Problem(400, error.message) : error
        }
      },
    )
  })
}
