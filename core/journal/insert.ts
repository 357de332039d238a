import { type Inserter, StoreError } from '../store/database.ts'
import { insertInboxLines } from '../store/inbox.ts'
import type { Damage, RowRun } from './scan.ts'
import type { Notice, SetAside } from './set-aside.ts'

const LINE_FEED = 0x0a

/**
 * Inserts the pieces in order. Each damaged byte range, and each row that ClickHouse rejects as invalid, is set aside
 * and replaced by a notice.
 */
export async function insertPieces(
  pieces: readonly (RowRun | Damage)[],
  database: Inserter,
  setAside: SetAside,
): Promise<Notice[]> {
  const notices: Notice[] = []

  // If ClickHouse rejects the notice too, the row was not the cause. The error then propagates, and the whole chunk
  // stays in the journal.
  async function insertNotice(notice: Notice): Promise<void> {
    await insertInboxLines(database, notice.line)
    notices.push(notice)
  }

  async function insertRows(runs: readonly RowRun[]): Promise<void> {
    const [first] = runs
    if (!first) return
    try {
      await insertInboxLines(
        database,
        runs.map(({ lines }) => lines),
      )
    } catch (error) {
      if (!(error instanceof StoreError && error.badRows)) throw error
      const parts = runs.length > 1 ? runs : singleRows(first)
      if (parts.length === 1) return insertNotice(await setAside.row(first, error.kind))
      const middle = parts.length >> 1
      await insertRows(parts.slice(0, middle))
      await insertRows(parts.slice(middle))
    }
  }

  let intact: RowRun[] = []
  for (const piece of pieces) {
    if ('lines' in piece) intact.push(piece)
    else {
      await insertRows(intact)
      intact = []
      await insertNotice(await setAside.damage(piece))
    }
  }
  await insertRows(intact)
  return notices
}

function singleRows({ stream, firstPosition, count, lines }: RowRun): RowRun[] {
  let end = 0
  return Array.from({ length: count }, (_, index) => {
    const start = end
    end = lines.indexOf(LINE_FEED, start) + 1
    return { stream, firstPosition: firstPosition + index, count: 1, lines: lines.subarray(start, end) }
  })
}
