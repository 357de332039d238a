import type { VNode } from 'preact'
import { useContext, useMemo, useState } from 'preact/hooks'
import type { Content } from '../../../../core/model/content.ts'
import type { StepVariant } from '../../../../query/transcripts/schema.ts'
import { CUT_NOTE } from '../../../../query/transcripts/wording.ts'
import { recognise } from '../../tool-text/recognise.ts'
import { LayoutView, Sought } from './layout.tsx'
import { holds, Marked, Reading, Text } from './text.tsx'

interface Props {
  step: Extract<StepVariant, { type: 'tool_call' }>
  side: 'input' | 'output'
  content: Content
}

/** A tool's input or output, laid out for reading, with a switch to the text as it was sent. */
export function ToolText({ step, side, content }: Props): VNode {
  const { terms } = useContext(Reading)
  const [isAsSent, setAsSent] = useState(false)
  const { text, truncated: isCut } = content
  const [tool, input] = [step.name ?? '', side === 'output' ? step.input?.text : null]
  const readable = useMemo(
    () => (text ? recognise({ tool, side, text, isCut, input }) : undefined),
    [tool, side, text, isCut, input],
  )
  if (!text || (!readable && !/^\s*[[{"]/.test(text))) return <Text content={content} code />
  const isSought = step.event_ids.includes(location.hash.slice(1)) || holds(text, terms)
  return (
    <div class="tool-text">
      <div>
        {isAsSent ? (
          <div class="text code">
            <Marked text={text} />
          </div>
        ) : readable ? (
          <Sought.Provider value={isSought}>
            <LayoutView layout={readable.layout} />
            {readable.rest && <Text content={{ ...content, text: readable.rest, truncated: false }} code />}
          </Sought.Provider>
        ) : (
          <Text content={{ ...content, truncated: false }} code />
        )}
        {isCut && <p class="cut">{CUT_NOTE}</p>}
      </div>
      <button type="button" class="link" aria-pressed={isAsSent} onClick={() => setAsSent(!isAsSent)}>
        As sent
      </button>
    </div>
  )
}
