import type { VNode } from 'preact'
import type { Setup } from '../../../../core/model/facts.ts'
import { setupLines } from '../../../../query/transcripts/managed-wording.ts'

/** What a managed agent's session ran as, and where. */
export function AgentSetup({ setup }: { setup: Setup }): VNode | null {
  const lines = setupLines(setup)
  if (lines.length === 0) return null
  return (
    <dl class="card setup">
      {lines.map(([heading, line]) => (
        <div key={heading}>
          <dt class="muted">{heading}</dt>
          <dd>{line}</dd>
        </div>
      ))}
    </dl>
  )
}
