import { randomHex } from '../../core/random.ts'
import type { Database } from '../../core/store/database.ts'
import { readCollection, readState, writeState } from '../../core/store/state.ts'

/** How far the ledger is complete: up to here, every entry has its record filed and its session summarised. */
export interface Progress {
  /** Identifies this ledger, so that a cursor from another installation can be recognised. */
  ledger_id: string
  sequence: number
  recorded_at: number
}

export const NO_PROGRESS: Progress = { ledger_id: '', sequence: 0, recorded_at: 0 }

/** For each inbox stream, the last position that the sequencer has processed. */
export type StreamPositions = Map<string, number>

export async function readProgress(database: Database): Promise<Progress> {
  return (await readState<Progress>(database, 'ledger', 'progress')) ?? NO_PROGRESS
}

export async function readStreamPositions(database: Database): Promise<StreamPositions> {
  const streams = await readCollection<{ position: number }>(database, 'stream')
  return new Map([...streams].map(([stream, { position }]) => [stream, position]))
}

export async function readStreamPosition(database: Database, stream: string): Promise<number> {
  return (await readState<{ position: number }>(database, 'stream', stream))?.position ?? 0
}

/**
 * Makes a batch visible to readers. The ledger's progress and the stream positions share one insert, so they always
 * advance together.
 */
export function publish(database: Database, progress: Progress, moved: StreamPositions): Promise<void> {
  return writeState(database, [
    { collection: 'ledger', id: 'progress', version: progress.sequence, value: progress },
    ...[...moved].map(([id, position]) => ({ collection: 'stream', id, version: position, value: { position } })),
  ])
}

/**
 * Release 0.1.0 gave its ledgers ids of 12 digits, and later releases give 16. Every checkpoint signs the id, so nobody
 * can pass a later ledger off as one whose unproven parts must be taken on trust.
 */
export function beganInFirstRelease({ ledger_id }: Progress): boolean {
  return ledger_id.length === 12
}

export function newLedgerId(): string {
  return randomHex().slice(0, 16)
}
