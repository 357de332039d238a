import type { VNode } from 'preact'
import { useContext, useState } from 'preact/hooks'
import { isManaged, managedApproval, permissionPhrases } from '../../../../query/transcripts/managed-wording.ts'
import type { Step, StepVariant } from '../../../../query/transcripts/schema.ts'
import * as words from '../../../../query/transcripts/wording.ts'
import { api } from '../../api.ts'
import { useGet } from '../../loading.ts'
import { sessionLink } from '../../location.ts'
import { Dialog } from '../../parts/dialog.tsx'
import { Badge } from '../../parts/labels.tsx'
import { Loaded } from '../../parts/states.tsx'
import { approvalWords, clockTime, count, sentence } from '../../words.ts'
import { holds, Marked, Reading, Text } from './text.tsx'
import { ToolText } from './tool-text.tsx'

/** A link to the step, and its records as they were received. */
export function StepTools({ step }: { step: StepVariant }): VNode {
  const { sessionId } = useContext(Reading)
  const [isOpen, setOpen] = useState(false)
  return (
    <span class="step-tools">
      <a href={sessionLink(sessionId, step.event_ids[0] ?? step.id)} title={`Link to this step, at ${step.started_at}`}>
        {clockTime(step.started_at)}
      </a>
      {step.event_ids.length > 0 && (
        <button type="button" class="link" onClick={() => setOpen(true)}>
          Raw
        </button>
      )}
      {isOpen && (
        <Dialog title="Raw record" onClose={() => setOpen(false)}>
          {step.event_ids.map((id) => (
            <RawRecord key={id} url={api`sessions/${sessionId}/records/${id}?mask=true`} />
          ))}
        </Dialog>
      )}
    </span>
  )
}

function RawRecord({ url }: { url: string }): VNode {
  return (
    <Loaded from={useGet<object>(url)}>
      {(record) => (
        <div class="text code raw">
          <Marked text={JSON.stringify(record, null, 2)} />
        </div>
      )}
    </Loaded>
  )
}

export function Pieces({ step, except = [] }: { step: StepVariant; except?: string[] }): VNode {
  const events = words.notableEvents(step)
  return (
    <>
      {words
        .stepContent(step)
        .filter(([heading]) => !except.includes(heading))
        .map(([heading, content]) => (
          <div key={heading} class="piece">
            <span>{heading}</span>
            <div>
              {step.type === 'tool_call' && (heading === 'Input' || heading === 'Output') ? (
                <ToolText step={step} side={heading === 'Input' ? 'input' : 'output'} content={content} />
              ) : (
                <Text content={content} code={!words.isProse(heading)} />
              )}
            </div>
          </div>
        ))}
      {events.length > 0 && (
        <div class="piece">
          <span>Events</span>
          <div class="small muted">
            <Marked text={events.join(', ')} />
          </div>
        </div>
      )}
    </>
  )
}

/** Marks a prompt or step that did not come from the session's owner, or at which records may be missing. */
export function Warning({ step }: { step: StepVariant }): VNode | null {
  const note = words.warningOf(step)
  return note ? <p class="notice small">{note}</p> : null
}

export function Conflicts({ variants }: { variants: StepVariant[] }): VNode {
  return (
    <>
      {variants.map((variant) => (
        <div key={variant.event_ids[0]} class="conflict" data-places={variant.event_ids.join(' ')}>
          <div class="step-head">
            <Badge tone="bad">Conflict</Badge>
            <span>{words.CONFLICT_NOTE}</span>
            <StepTools step={variant} />
          </div>
          <Warning step={variant} />
          <p class="small muted">
            <Marked
              text={[
                words.stepTitle(variant),
                ...words.stepPhrases(variant),
                'document_url' in variant && variant.document_url,
              ]
                .filter(Boolean)
                .join(' · ')}
            />
          </p>
          <Pieces step={variant} />
        </div>
      ))}
    </>
  )
}

function Failure({ step }: { step: StepVariant }): VNode | null {
  const failure = words.failureLine(step)
  return failure ? <Badge tone="bad">{failure.charAt(0).toUpperCase() + failure.slice(1)}</Badge> : null
}

function ToolCall({ step }: { step: Extract<Step, { type: 'tool_call' }> }): VNode {
  const { terms, unfolded } = useContext(Reading)
  const [chosen, setChosen] = useState<boolean>()
  const isTarget = step.event_ids.includes(location.hash.slice(1))
  const isOpen = chosen ?? (unfolded || isTarget || words.stepContent(step).some(([, { text }]) => holds(text, terms)))
  const [approval, tone] = approvalWords(step.approval ?? '')
  const decision = managedApproval(step) ?? words.refusalLine(step)
  const hasSucceeded = step.success && step.approval !== 'rejected'
  const cells = Object.entries(step.cells ?? {}).flatMap(([what, number]) =>
    number === null ? [] : [`${count(number)} cells ${what}`],
  )
  return (
    <div class="tool">
      <div class="step-head">
        <button type="button" class="fold" aria-expanded={isOpen} onClick={() => setChosen(!isOpen)}>
          {step.name ?? 'Unnamed tool'}
        </button>
        {step.read_write && (
          <Badge tone={step.read_write === 'read' ? 'plain' : 'info'}>{sentence(step.read_write)}</Badge>
        )}
        {approval && <Badge tone={tone}>{decision ? sentence(decision) : approval}</Badge>}
        {step.owner === 'third_party' && <Badge tone="warn">Third party</Badge>}
        {words.isRunByProvider(step) && <Badge>Run by the provider</Badge>}
        {step.approval !== 'rejected' && <Failure step={step} />}
        <span class="small muted">
          {[hasSucceeded && 'Succeeded', ...permissionPhrases(step), ...cells].filter(Boolean).join(' · ')}
        </span>
        <StepTools step={step} />
      </div>
      {isOpen && (
        <div class="tool-body">
          <Pieces step={step} />
          {isManaged(step) && step.success === null && <p class="absent">No result has been recorded.</p>}
          {!isManaged(step) && (!step.input || !step.output) && (
            <p class="absent">
              The sender did not include the{' '}
              {[!step.input && 'input', !step.output && 'output'].filter(Boolean).join(' or ')}.
            </p>
          )}
        </div>
      )}
    </div>
  )
}

function asideOf(step: Step): string[] {
  if (step.type !== 'model_call')
    return [words.stepTitle(step), ...words.stepPhrases({ ...step, success: null, error: null })]
  const tokens = step.usage && `${count(step.usage.input)} tokens in, ${count(step.usage.output)} out`
  const duration = step.duration_ms !== null && words.durationLine(step.duration_ms)
  const isCutShort = step.stop_reason === 'max_tokens' && 'stopped at the length limit'
  const purpose = !words.isReply(step) && `purpose: ${step.purpose}`
  return [step.model ?? 'Model call', purpose, tokens, duration, isCutShort].filter(
    (phrase) => typeof phrase === 'string',
  )
}

export function StepView({ step }: { step: Step }): VNode {
  return (
    <li class={`step ${step.type}`} data-places={[step.id, ...step.event_ids].join(' ')}>
      <Warning step={step} />
      {step.type === 'tool_call' ? (
        <ToolCall step={step} />
      ) : (
        <>
          <div class="step-head aside">
            <span>
              <Marked text={asideOf(step).join(' · ')} />
            </span>
            <Failure step={step} />
            <StepTools step={step} />
          </div>
          {step.type === 'model_call' && step.response && words.isReply(step) && (
            <div class="bubble reply">
              <b>{step.thread ? 'Subagent' : 'Claude'}</b>
              <Text content={step.response} />
            </div>
          )}
          <Pieces step={step} except={['Reply']} />
        </>
      )}
      <Conflicts variants={step.conflicts} />
    </li>
  )
}
