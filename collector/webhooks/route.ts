import type { FastifyInstance, FastifyRequest } from 'fastify'
import { normaliseAddress } from '../../core/address.ts'
import type { Clock } from '../../core/clock.ts'
import { recordRow } from '../../core/intake/inbox-rows.ts'
import type { Journal } from '../../core/journal/journal.ts'
import type { Logger } from '../../core/log.ts'
import type { Stamp } from '../../core/model/stamp.ts'
import type { WebhookConfig } from '../../core/settings/connectors-config.ts'
import type { Settings } from '../../core/settings/environment.ts'
import type { Inserter } from '../../core/store/database.ts'
import { readBody } from '../http/body.ts'
import { createMemoryBudget } from '../http/memory-budget.ts'
import { LIMITS } from '../limits.ts'
import type { CollectorMetrics, WebhookOutcome } from '../metrics.ts'
import { Refusal } from '../refusal.ts'
import { HintQueue } from './hint-queue.ts'
import { readNotice } from './notice.ts'
import { type SignatureCheck, signatureCheck, signatureIn } from './signature.ts'

interface WebhookParts {
  settings: Settings
  nodeId: string
  journal: Journal
  database: Inserter
  metrics: CollectorMetrics
  log: Logger
  clock: Clock
}

interface Endpoint {
  config: WebhookConfig
  check: SignatureCheck
  hints: HintQueue
}

export function addWebhookRoute(app: FastifyInstance, parts: WebhookParts): void {
  const { settings, nodeId, journal, metrics, clock } = parts
  const metadataAttributes = new Set(settings.config.metadata_attributes)
  // A signature can be checked only once the body is here, so strangers' bodies get a budget apart from ingest's.
  const budget = createMemoryBudget(LIMITS.webhooksInFlightBytes)
  const endpoints = new Map<string, Endpoint>()
  for (const config of settings.config.webhooks) {
    const { name, webhook_secret } = config
    if (!webhook_secret) continue
    endpoints.set(name, { config, check: signatureCheck(name, webhook_secret), hints: new HintQueue(name, parts) })
    metrics.expectWebhooks(name)
  }

  async function receive(request: FastifyRequest, { config, check, hints }: Endpoint): Promise<WebhookOutcome> {
    const signature = signatureIn(request.headers)
    const claim = budget.claim()
    const body = await readBody(request.raw, claim, LIMITS.webhookMs, LIMITS.webhookBytes).finally(claim.release)
    check(body, signature)
    const { hint, record } = readNotice(body, config.workspace_id, clock())
    try {
      if (!record) return hint ? 'hint' : 'ignored'
      const connector = { type: config.type, name: config.name, channel: 'webhook' } as const
      const stamp: Stamp = { node: nodeId, address: normaliseAddress(request.ip), connector }
      journal.requireRoom()
      await journal.append([recordRow(record, stamp, clock(), metadataAttributes)])
      return 'recorded'
    } finally {
      // Even if the journal refuses a deletion, the hint lets the connector find it.
      if (hint) hints.add(hint)
    }
  }

  app.post<{ Params: { name: string } }>('/webhooks/:name', async (request, reply) => {
    const endpoint = endpoints.get(request.params.name)
    if (!endpoint) throw new Refusal('not_found', 'No connector of this name has a webhook_secret.')
    let outcome: WebhookOutcome = 'refused'
    try {
      outcome = await receive(request, endpoint)
    } finally {
      metrics.webhook(endpoint.config.name, outcome)
    }
    return reply.send()
  })
  app.addHook('onClose', async () => {
    for (const { hints } of endpoints.values()) hints.stop()
  })
}
