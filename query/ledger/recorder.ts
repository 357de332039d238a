import type { Clock } from '../../core/clock.ts'
import { ownEventEntry } from '../../core/model/entry.ts'
import type { OwnEventDraft } from '../../core/model/event.ts'
import type { Database } from '../../core/store/database.ts'
import { inboxLine, insertInboxLines, newStream } from '../../core/store/inbox.ts'

/** Puts an event of our own on its way to the ledger. It is on disk when this resolves. */
export type Recorder = (event: OwnEventDraft) => Promise<void>

/** One insert at a time keeps the stream in order; whatever comes meanwhile shares the next. */
export function createRecorder(database: Database, nodeId: string, clock: Clock): Recorder {
  const stream = newStream(nodeId)
  let position = 0
  let previous: Promise<unknown> = Promise.resolve()
  let gathering: { lines: string[]; inserted: Promise<void> } | undefined

  return (event) => {
    if (!gathering) {
      const lines: string[] = []
      const inserted = previous.then(() => {
        gathering = undefined
        return insertInboxLines(database, Buffer.from(lines.join('')))
      })
      previous = inserted.catch(() => {})
      gathering = { lines, inserted }
    }
    gathering.lines.push(inboxLine(stream, ++position, ownEventEntry(event, clock())))
    return gathering.inserted
  }
}
