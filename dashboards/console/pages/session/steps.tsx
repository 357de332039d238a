import type { VNode } from 'preact'
import { useContext, useState } from 'preact/hooks'
import { arrangeSteps, type Entry } from '../../../../query/transcripts/arrangement.ts'
import type { Step } from '../../../../query/transcripts/schema.ts'
import { routineLine, stepContent, threadTitle } from '../../../../query/transcripts/wording.ts'
import { AtStep } from './finding-place.tsx'
import { StepView } from './step.tsx'
import { holds, Reading } from './text.tsx'

export function Steps({ steps }: { steps: Step[] }): VNode {
  const { entries, routine } = arrangeSteps(steps)
  return (
    <>
      <Entries entries={entries} />
      {routine.length > 0 && <Housekeeping steps={routine} />}
    </>
  )
}

function Entries({ entries }: { entries: Entry[] }): VNode {
  return (
    <ol class="steps">
      {entries.map((entry) =>
        entry.type === 'thread' ? (
          <li key={entry.thread.id} class="step thread">
            <b class="small">{threadTitle(entry.thread)}</b>
            <Entries entries={entry.entries} />
          </li>
        ) : (
          <AtStep key={entry.id} step={entry}>
            <StepView step={entry} />
          </AtStep>
        ),
      )}
    </ol>
  )
}

/** Opens by itself when a link or a search points into it. */
function Housekeeping({ steps }: { steps: Step[] }): VNode {
  const { terms } = useContext(Reading)
  const [chosen, setChosen] = useState<boolean>()
  const isSought = (step: Step): boolean =>
    step.event_ids.includes(location.hash.slice(1)) || stepContent(step).some(([, { text }]) => holds(text, terms))
  const isOpen = chosen ?? steps.some(isSought)
  return (
    <div class="small muted">
      <button type="button" class="fold" aria-expanded={isOpen} onClick={() => setChosen(!isOpen)}>
        {routineLine(steps.length)}
      </button>
      {isOpen && <Entries entries={steps} />}
    </div>
  )
}
