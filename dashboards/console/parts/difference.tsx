import { type Change, diffLines } from 'diff'
import type { ComponentType, VNode } from 'preact'
import { useMemo, useState } from 'preact/hooks'
import { plural } from '../words.ts'
import { MaskedText } from './masked.tsx'

/** Unchanged lines that stay in view on each side of a change. */
const CONTEXT = 3
/** Comparing takes time by the square of the differences. Past this many, all is shown as removed and added. */
const MAX_EDITS = 1000
/** A longer run of added or removed lines is folded. */
const MAX_CHANGED = 40

type Run = Pick<Change, 'value' | 'added' | 'removed'>

function runsOf(before: string, after: string): Run[] {
  const ended = (text: string): string => (text === '' ? '' : `${text.replace(/\n$/, '')}\n`)
  const [removed, added] = [ended(before), ended(after)]
  const runs = diffLines(removed, added, { maxEditLength: MAX_EDITS }) ?? [
    { value: removed, added: false, removed: true },
    { value: added, added: true, removed: false },
  ]
  return runs.filter(({ value }) => value !== '')
}

interface Drawing {
  /** Draws the text of one line. */
  Line?: ComponentType<{ text: string }>
  /** Folds nothing away. */
  isWhole?: boolean
}

/** The lines that differ between two texts, with a few of those around them. */
export function Difference({ before, after, ...drawing }: { before: string; after: string } & Drawing): VNode {
  const runs = useMemo(() => runsOf(before, after), [before, after])
  if (!runs.some(({ added, removed }) => added || removed))
    return <p class="absent">{before === after ? 'The text is unchanged.' : 'Only the final line break differs.'}</p>
  return (
    <div class="text code difference">
      {runs.map((run, index) => (
        <Lines key={index} run={run} isFirst={index === 0} isLast={index === runs.length - 1} {...drawing} />
      ))}
    </div>
  )
}

function Lines({
  run,
  isFirst,
  isLast,
  Line = MaskedText,
  isWhole,
}: { run: Run; isFirst: boolean; isLast: boolean } & Drawing): VNode {
  const [isUnfolded, setUnfolded] = useState(false)
  const lines = run.value.slice(0, -1).split('\n')
  const Tag = run.added ? 'ins' : run.removed ? 'del' : 'span'
  const [head, tail] = Tag === 'span' ? [isFirst ? 0 : CONTEXT, isLast ? 0 : CONTEXT] : [MAX_CHANGED, 0]
  const hidden = lines.length - head - tail
  const shown = (some: string[]): VNode[] =>
    some.map((line, index) => (
      <Tag key={index}>
        <Line text={line} />
      </Tag>
    ))
  if (isWhole || isUnfolded || hidden <= 1) return <>{shown(lines)}</>
  return (
    <>
      {shown(lines.slice(0, head))}
      <button type="button" class="link" onClick={() => setUnfolded(true)}>
        Show {plural(hidden, `${run.added ? 'more added' : run.removed ? 'more removed' : 'unchanged'} line`)}
      </button>
      {shown(lines.slice(head + hidden))}
    </>
  )
}
