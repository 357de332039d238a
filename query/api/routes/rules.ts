import { z } from 'zod'
import { SEVERITIES } from '../../../core/model/event.ts'
import { readRuleScans, ruleScanSchema, startRuleScan } from '../../findings/rule-scan.ts'
import { customRule } from '../../findings/rules/custom.ts'
import { Problem } from '../../problem.ts'
import { type Api, type ApiParts, recordChange } from '../api.ts'
import { listSchema, wholeList } from '../paging.ts'
import { idParameter } from '../parameters.ts'

const ruleSchema = z
  .object({ name: z.string(), title: z.string(), severity: z.enum(SEVERITIES), scan: ruleScanSchema.nullable() })
  .meta({ id: 'Rule' })
export type ListedRule = z.infer<typeof ruleSchema>

export function ruleRoutes(app: Api, { store, record, settings }: ApiParts): void {
  const rules = settings.config.detections.custom.map(customRule)

  app.get(
    '/api/v1/rules',
    {
      config: { scope: 'sessions:read' },
      schema: {
        summary: 'List the custom rules, each with its latest run over the past; their keywords are not shown',
        response: { 200: listSchema(ruleSchema) },
      },
    },
    async () => {
      const scans = await readRuleScans(store.reads)
      return wholeList(
        rules.map(({ name, title, severity }) => ({
          name,
          title,
          severity,
          scan: scans.has(name) ? ruleScanSchema.parse(scans.get(name)) : null,
        })),
      )
    },
  )

  app.post(
    '/api/v1/rules/:id/scans',
    {
      config: { scope: 'review' },
      schema: {
        summary: 'Run a custom rule over all stored content, or join the run under way',
        params: idParameter,
        response: { 202: ruleScanSchema },
      },
    },
    async (request, reply) => {
      const rule = request.params.id
      if (!rules.some(({ name }) => name === rule))
        throw new Problem(404, 'The config file has no custom rule with this name.')
      const last = (await readRuleScans(store.reads)).get(rule)
      if (last?.state === 'running') return reply.code(202).send(ruleScanSchema.parse(last))
      await recordChange(record, request, { action: 'scan_with_rule', details: { rule } })
      return reply.code(202).send(ruleScanSchema.parse(await startRuleScan(store.writes, rule)))
    },
  )
}
