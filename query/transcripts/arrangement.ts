import type { Thread } from '../../core/model/facts.ts'
import type { Step } from './schema.ts'

/** A subagent's steps, and the subagents that it started. */
export interface Branch {
  type: 'thread'
  thread: Thread
  entries: Entry[]
}
export type Entry = Step | Branch

/** A sender chooses how its threads nest, so the depth needs a bound. */
const MAX_DEPTH = 8

/** A step that a reviewer should see is never folded away, whatever its sender calls it. */
function isFolded(step: Step): boolean {
  return step.type === 'other' && step.routine === true && !step.foreign && !step.error && step.conflicts.length === 0
}

/** A turn's steps as people read them: each subagent's together where it began, and the housekeeping apart. */
export function arrangeSteps(steps: Step[]): { entries: Entry[]; routine: Step[] } {
  const top = { entries: [] as Entry[], depth: 0 }
  const branches = new Map<string, typeof top>()
  function branchOf(thread: Thread): typeof top {
    const known = branches.get(thread.id)
    if (known) return known
    const named = branches.get(thread.parent_id ?? '') ?? top
    const parent = named.depth < MAX_DEPTH ? named : top
    const branch = { entries: [], depth: parent.depth + 1 }
    parent.entries.push({ type: 'thread', thread, entries: branch.entries })
    branches.set(thread.id, branch)
    return branch
  }
  for (const step of steps) if (!isFolded(step)) (step.thread ? branchOf(step.thread) : top).entries.push(step)
  return { entries: top.entries, routine: steps.filter(isFolded) }
}
