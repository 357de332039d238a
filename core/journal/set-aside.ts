import { hash } from 'node:crypto'
import { join } from 'node:path'
import type { Clock } from '../clock.ts'
import { writeFileDurably } from '../durable-file.ts'
import { ownEventRow } from '../intake/inbox-rows.ts'
import type { Logger } from '../log.ts'
import type { Details } from '../model/event.ts'
import { inboxLine } from '../store/inbox.ts'
import type { Damage, RowRun } from './scan.ts'

export interface SetAsideOptions {
  directory: string
  nodeId: string
  metrics: { setAside(action: keyof typeof KINDS): void }
  log: Logger
  clock: Clock
}

/** An event that takes the place of a row or a damaged byte range that was set aside. */
export interface Notice {
  /** The event for the feed, as an inbox line at the position of a missing row. */
  line: Buffer
  /**
   * Logs the notice and counts it in the metrics. This is a separate step so that it happens once, however often the
   * insert is retried.
   */
  report(): void
}

/**
 * Saves data that cannot be inserted to a file. Saving the same data again gives the same file and the same event id.
 */
export interface SetAside {
  row(row: RowRun, error: string): Promise<Notice>
  damage(damage: Damage): Promise<Notice>
}

const KINDS = {
  record_set_aside: { extension: 'tsv', message: 'ClickHouse refused a record, which was set aside' },
  journal_damaged: { extension: 'damaged', message: 'part of the journal is damaged and was set aside' },
}

export function createSetAside({ directory, nodeId, metrics, log, clock }: SetAsideOptions): SetAside {
  async function keep(
    action: keyof typeof KINDS,
    { stream, position, bytes }: Pick<Damage, 'stream' | 'position' | 'bytes'>,
    facts: Details,
  ): Promise<Notice> {
    const file = `${stream}.${position}.${KINDS[action].extension}`
    await writeFileDurably(join(directory, file), bytes)
    const details = { node: nodeId, stream, position, file, bytes: bytes.length, ...facts }
    const id = hash('sha256', file).slice(0, 32)
    const row = ownEventRow({ type: 'admin', action, actor: null, details }, clock(), id)
    return {
      line: Buffer.from(inboxLine(stream, position, row)),
      report() {
        log.error({ ...details, directory }, KINDS[action].message)
        metrics.setAside(action)
      },
    }
  }

  return {
    row: ({ stream, firstPosition, lines }, error) =>
      keep('record_set_aside', { stream, position: firstPosition, bytes: lines }, { error }),
    damage: (damage) => keep('journal_damaged', damage, { records_lost: damage.lost }),
  }
}
