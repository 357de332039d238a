import type { Fields } from '../../../core/sources/managed-agents/record.ts'
import { type ListMark, newListMark } from './list-mark.ts'

/** How far a session has been read, and what its next events need to know of the earlier ones. */
export interface Position {
  primary: ListMark
  /** Each child thread's list, and the state that the thread was in when that was last read. */
  children: Record<string, { list: ListMark; signature: string }>
  /** The latest prompts, oldest first, with their times in microseconds. */
  turns: [time: number, id: string][]
  /** The tool calls without a result, with what their later records repeat of them. */
  calls: Record<string, Fields>
  /** Counts the events that were filed, to order those with the same time. */
  filed: number
}

const KEPT_TURNS = 100
const KEPT_CALLS = 1000

export function newPosition(floor = 0): Position {
  return { primary: newListMark(floor), children: {}, turns: [], calls: {}, filed: 0 }
}

export function turnAt({ turns }: Position, time: number): string | null {
  return turns.findLast(([start]) => start <= time)?.[1] ?? null
}

export function openTurn({ turns }: Position, time: number, id: string): void {
  if (turns.some(([, known]) => known === id)) return
  turns.splice(turns.findLastIndex(([start]) => start <= time) + 1, 0, [time, id])
}

/** Call this only once every list has been read to its end, since a child's old events need their prompts. */
export function forgetOldest(position: Position): void {
  position.turns = position.turns.slice(-KEPT_TURNS)
  position.calls = Object.fromEntries(Object.entries(position.calls).slice(-KEPT_CALLS))
}
