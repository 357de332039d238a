import { Counter, Gauge, type Registry } from 'prom-client'
import { type Clock, SECOND } from '../core/clock.ts'
import type { Journal } from '../core/journal/journal.ts'
import type { BootstrapCall } from '../core/model/event.ts'
import { REJECTIONS, type Rejection } from './otlp/rejection.ts'
import type { Signal } from './otlp/signals.ts'
import { REFUSAL_REASONS, type RefusalReason } from './refusal.ts'

export type Channel = Signal['name'] | 'hooks'

const WEBHOOK_OUTCOMES = ['recorded', 'hint', 'ignored', 'refused'] as const
export type WebhookOutcome = (typeof WEBHOOK_OUTCOMES)[number]

export interface CollectorMetrics {
  recordsAccepted(signal: Channel, count: number): void
  recordsRejected(signal: Channel, rejections: readonly Rejection[]): void
  requestRejected(reason: RefusalReason): void
  metricsRequestAcknowledged(): void
  bootstrapCall(call: BootstrapCall): void
  /** Starts a connector's series at zero. */
  expectWebhooks(connector: string): void
  webhook(connector: string, outcome: WebhookOutcome): void
  setAside(action: 'record_set_aside' | 'journal_damaged'): void
}

export function collectorMetrics(registry: Registry, journal: Journal, clock: Clock): CollectorMetrics {
  const registers = [registry]
  const counter = (name: string, help: string, labelNames: string[] = []): Counter =>
    new Counter({ name, help, labelNames, registers })
  const gauge = (name: string, help: string, read: () => number): Gauge =>
    new Gauge({
      name,
      help,
      registers,
      collect() {
        this.set(read())
      },
    })

  // Counted in plain numbers and copied at each scrape, which keeps label hashing off the hot path.
  const accepted = { traces: 0, logs: 0, hooks: 0 }
  new Counter({
    name: 'audit_records_accepted_total',
    help: 'Records written to the journal and acknowledged, resends included',
    labelNames: ['signal'],
    registers,
    collect() {
      this.reset()
      for (const [signal, count] of Object.entries(accepted)) this.inc({ signal }, count)
    },
  })
  const records = counter('audit_records_rejected_total', 'Records left out of accepted requests', ['signal', 'reason'])
  const requests = counter('audit_requests_rejected_total', 'Requests that the collector refused', ['reason'])
  const metricsRequests = counter('audit_otlp_metrics_requests_total', 'OTLP metrics requests, which are not stored')
  const setAside = counter(
    'audit_journal_set_aside_total',
    'Rows and damaged parts of the journal that were set aside',
    ['reason'],
  )
  const bootstraps = counter('audit_bootstrap_calls_total', 'Calls to /bootstrap', ['outcome', 'reason'])
  const webhooks = counter('audit_webhooks_total', "Requests to a connector's webhook", ['connector', 'outcome'])
  gauge('audit_journal_backlog_bytes', 'Bytes in the journal that are not yet in ClickHouse', () =>
    journal.backlog.bytes(),
  )
  gauge('audit_journal_limit_bytes', 'The backlog at which requests are refused', () => journal.maxBytes)
  gauge('audit_journal_backlog_age_seconds', 'How long the oldest record in the backlog has waited', () => {
    const now = clock()
    return Math.max(0, now - (journal.backlog.waitingSince() ?? now)) / SECOND
  })

  // Every series starts at zero, because an alert on an increase would otherwise miss the first occurrence.
  for (const reason of REFUSAL_REASONS) requests.inc({ reason }, 0)
  for (const reason of ['record_set_aside', 'journal_damaged']) setAside.inc({ reason }, 0)
  for (const signal of Object.keys(accepted)) {
    for (const { reason } of Object.values(REJECTIONS)) records.inc({ signal, reason }, 0)
  }

  return {
    recordsAccepted(signal, count) {
      accepted[signal] += count
    },
    recordsRejected(signal, rejections) {
      for (const { reason } of rejections) records.inc({ signal, reason })
    },
    requestRejected: (reason) => requests.inc({ reason }),
    metricsRequestAcknowledged: () => metricsRequests.inc(),
    bootstrapCall: ({ outcome, reason, groups_overflowed }) =>
      bootstraps.inc({ outcome, reason: groups_overflowed ? 'groups_overflowed' : (reason ?? '') }),
    expectWebhooks(connector) {
      for (const outcome of WEBHOOK_OUTCOMES) webhooks.inc({ connector, outcome }, 0)
    },
    webhook: (connector, outcome) => webhooks.inc({ connector, outcome }),
    setAside: (reason) => setAside.inc({ reason }),
  }
}
