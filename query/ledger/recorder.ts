import { setTimeout as sleep } from 'node:timers/promises'
import type { Clock } from '../../core/clock.ts'
import { ownEventRow } from '../../core/intake/inbox-rows.ts'
import type { OwnEventDraft } from '../../core/model/event.ts'
import type { Database } from '../../core/store/database.ts'
import { inboxLine, insertInboxLines, newStream } from '../../core/store/inbox.ts'
import { Problem } from '../problem.ts'
import type { NodeJournal } from './node-journal.ts'
import { readStreamPosition } from './progress.ts'

/**
 * Sends one of the service's own events to the ledger. The event is on disk when the promise resolves. With `visible`,
 * it also waits up to a few seconds for the event to be numbered, so that the caller can read what it changed. With
 * `numbered`, it waits likewise and rejects if the time runs out. `patienceMs` sets another time.
 */
export type Recorder = (event: OwnEventDraft, until?: 'visible' | 'numbered', patienceMs?: number) => Promise<void>

const POLL_MS = 40
const PATIENCE_MS = 5000

/**
 * Only one insert runs at a time, which keeps the stream in order. Events that come meanwhile share the next insert.
 */
export function createRecorder(
  database: Database,
  accesses: Pick<NodeJournal, 'append'>,
  nodeId: string,
  clock: Clock,
): Recorder {
  const stream = newStream(nodeId)
  let position = 0
  let previous: Promise<unknown> = Promise.resolve()
  let gathering: { lines: string[]; inserted: Promise<void> } | undefined

  async function untilTaken(wanted: number, isRequired: boolean, patienceMs: number): Promise<void> {
    for (let poll = 0; poll < patienceMs / POLL_MS; poll++) {
      await sleep(POLL_MS)
      if ((await readStreamPosition(database, stream).catch(() => 0)) >= wanted) return
    }
    if (isRequired) throw new Problem(503, 'The ledger is behind; try again shortly.')
  }

  return (event, until, patienceMs = PATIENCE_MS) => {
    // Only access events use the journal. Events for changes skip it, because it could later deliver an event for a
    // change that failed.
    if (event.type === 'access' && !until) return accesses.append([ownEventRow(event, clock())])
    if (!gathering) {
      const lines: string[] = []
      const inserted = previous.then(() => {
        gathering = undefined
        return insertInboxLines(database, Buffer.from(lines.join('')))
      })
      previous = inserted.catch(() => {})
      gathering = { lines, inserted }
    }
    gathering.lines.push(inboxLine(stream, ++position, ownEventRow(event, clock())))
    const own = position
    return until ? gathering.inserted.then(() => untilTaken(own, until === 'numbered', patienceMs)) : gathering.inserted
  }
}
