import { z } from 'zod'
import { REFERENCE } from '../../../core/text/placeholders.ts'
import { reveal } from '../../findings/masking/reveal.ts'
import { readMatches } from '../../findings/matches.ts'
import { listFindings } from '../../findings/repository.ts'
import { customRule } from '../../findings/rules/custom.ts'
import { networkCode } from '../../findings/rules/network-code.ts'
import { Problem } from '../../problem.ts'
import { requireScope } from '../access/caller.ts'
import { type Api, type ApiParts, recordAccess } from '../api.ts'
import { listSchema, wholeList } from '../paging.ts'
import { idParameter, maskQuery } from '../parameters.ts'

const config = { scope: 'sessions:read' } as const

export function maskingRoutes(app: Api, { store, record, settings }: ApiParts): void {
  const unmaskedRules = [networkCode, ...settings.config.detections.custom.map(customRule)]

  app.get(
    '/api/v1/masked-values/:reference',
    {
      config,
      schema: {
        summary: 'Reveal the one value behind a placeholder; needs content:read',
        params: z.object({
          reference: z
            .string()
            .regex(new RegExp(`^${REFERENCE}$`), 'must be the last part of a placeholder, such as 812-40'),
        }),
        response: { 200: z.object({ kind: z.string(), value: z.string() }) },
      },
    },
    async (request) => {
      requireScope(request.caller, 'content:read')
      const { kind, value, reference, event_id, session_id, attribution } = await reveal(
        store.reads,
        request.params.reference,
      )
      await recordAccess(record, request, {
        action: 'reveal_value',
        withContent: true,
        sessionId: session_id ?? undefined,
        attribution,
        details: { kind, reference, event_id },
      })
      return { kind, value }
    },
  )

  app.get(
    '/api/v1/findings/:id/matches',
    {
      config,
      schema: {
        summary: "The texts that a finding's rule matches in its record; needs content:read",
        params: idParameter,
        querystring: z.strictObject(maskQuery),
        response: { 200: listSchema(z.string()) },
      },
    },
    async (request) => {
      requireScope(request.caller, 'content:read')
      const [finding] = await listFindings(store.reads, { id: request.params.id || '-' }, 1)
      if (!finding) throw new Problem(404, 'There is no finding with this id.')
      const rule = unmaskedRules.find(({ name }) => name === finding.rule)
      const matches = await readMatches(store.reads, finding, rule, request.query.mask)
      await recordAccess(record, request, {
        action: 'view_finding_matches',
        withContent: matches.length > 0,
        sessionId: finding.session_id ?? undefined,
        attribution: finding.attribution,
        details: { finding_id: finding.id },
      })
      return wholeList(matches)
    },
  )
}
