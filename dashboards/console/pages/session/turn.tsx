import type { VNode } from 'preact'
import { placeholdersIn } from '../../../../core/text/placeholders.ts'
import { isManaged } from '../../../../query/transcripts/managed-wording.ts'
import type { Turn } from '../../../../query/transcripts/schema.ts'
import { failureLine, INCOMPLETE_NOTE, isReply, promptOf, turnPhrases } from '../../../../query/transcripts/wording.ts'
import { documentLink } from '../../location.ts'
import { MaskedText, withMaskLabels } from '../../parts/masked.tsx'
import { documentName } from '../../words.ts'
import { AtStep } from './finding-place.tsx'
import { Conflicts, Pieces, StepTools, Warning } from './step.tsx'
import { Steps } from './steps.tsx'
import { Marked, Text } from './text.tsx'

function speakerOf(turn: Turn): string {
  if (turn.foreign) return 'Somebody'
  if (isManaged(turn)) return turn.outcome ? 'Outcome' : 'API client'
  return turn.typed_by_user === false ? 'A program' : 'User'
}

export function TurnView({ turn, number }: { turn: Turn; number: number }): VNode {
  const prompt = promptOf(turn)
  const hasPrompt = turn.event_ids.length > 0
  const failure = failureLine(turn)
  const lacksReply =
    hasPrompt &&
    !failure &&
    !isManaged(turn) &&
    !turn.steps.some((step) => step.type === 'model_call' && step.response && isReply(step))
  return (
    <section class="turn" data-places={[turn.id, ...turn.event_ids].join(' ')}>
      <div class="step-head">
        <h2>Turn {number}</h2>
        <span class="small muted">{turnPhrases(turn).join(' · ')}</span>
        <StepTools step={prompt} />
      </div>
      {!turn.complete && <p class="notice">{INCOMPLETE_NOTE}</p>}
      {hasPrompt && <Warning step={prompt} />}
      <AtStep step={turn}>
        {hasPrompt && (
          <div class="bubble prompt">
            <b>{speakerOf(turn)}</b>
            {turn.document_url && (
              <a class="document" href={documentLink(turn.document_url)} title={withMaskLabels(turn.document_url)}>
                <MaskedText text={documentName(turn.document_url)} inLink />
              </a>
            )}
            <Text content={turn.prompt ?? { text: null, truncated: false, status: 'not_sent' }} />
            {turn.document_url && placeholdersIn(turn.document_url).length > 0 && (
              <div class="piece">
                <span>Document</span>
                <div class="text small">
                  <Marked text={turn.document_url} />
                </div>
              </div>
            )}
            <Pieces step={prompt} except={['Prompt']} />
          </div>
        )}
        <Conflicts variants={turn.conflicts} />
      </AtStep>
      <Steps steps={turn.steps} />
      {failure && (
        <p class="fault">
          This turn {!failure.startsWith('failed') && 'was '}
          {failure}.
        </p>
      )}
      {lacksReply && (
        <p class="absent">Claude's reply was never sent. The sender includes replies only when it is set up to.</p>
      )}
    </section>
  )
}
