import { Counter, Gauge, type Registry } from 'prom-client'
import { type Clock, SECOND } from '../../core/clock.ts'
import { isRecordEvent } from '../../core/model/event.ts'
import type { WaitingRange } from '../ledger/inbox.ts'
import type { LedgerEntry } from './batch.ts'

export interface SequencerMetrics {
  standBy(): void
  waiting(ranges: WaitingRange[], sequence: number): void
  resent(copies: number): void
  numbered(entries: LedgerEntry[]): void
}

export function sequencerMetrics(registry: Registry, clock: Clock, signedAt = clock): SequencerMetrics {
  const registers = [registry]
  const gauge = (name: string, help: string): Gauge => new Gauge({ name, help, registers })
  const counter = (name: string, help: string, ...labelNames: string[]): Counter =>
    new Counter({ name, help, labelNames, registers })

  const active = gauge('audit_sequencer_active', 'Whether this node is the one that sequences')
  const waitingRecords = gauge(
    'audit_sequencer_backlog_records',
    'Arrivals in ClickHouse that are not yet in the ledger',
  )
  const head = gauge('audit_ledger_sequence', 'The number of the newest event')
  const events = counter('audit_ledger_events_total', 'Events numbered by this node', 'type')
  const resends = counter('audit_records_resent_total', 'Copies of records that were already stored')
  const conflicts = counter(
    'audit_records_conflicting_total',
    'Records with the same ids as a stored record but different content',
  )
  const unmapped = counter('audit_records_unmapped_total', 'Records kept as `other`, because no adapter knows them')
  let oldest: number | undefined
  // Computed when read, so that it keeps growing while the sequencer is stuck.
  new Gauge({
    name: 'audit_sequencer_lag_seconds',
    help: 'Time since the oldest arrival that is not yet in the ledger was received',
    registers,
    collect() {
      this.set(oldest === undefined ? 0 : Math.max(0, clock() - oldest) / SECOND)
    },
  })
  new Gauge({
    name: 'audit_checkpoint_age_seconds',
    help: 'Time since this node signed a checkpoint, or else since it started',
    registers,
    collect() {
      this.set((clock() - signedAt()) / SECOND)
    },
  })

  return {
    standBy() {
      active.set(0)
      waitingRecords.set(0)
      oldest = undefined
    },
    waiting(streams, sequence) {
      active.set(1)
      head.set(sequence)
      waitingRecords.set(streams.reduce((sum, { first, last }) => sum + last - first + 1, 0))
      oldest = streams[0]?.oldest
    },
    resent: (copies) => resends.inc(copies),
    numbered(entries) {
      const byType = new Map<string, number>()
      for (const { event } of entries) {
        byType.set(event.type, (byType.get(event.type) ?? 0) + 1)
        if (isRecordEvent(event) && event.conflicts_with) conflicts.inc()
      }
      for (const [type, count] of byType) events.inc({ type }, count)
      unmapped.inc(byType.get('other') ?? 0)
    },
  }
}
