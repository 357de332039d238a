import type { VNode } from 'preact'
import type { Finding } from '../../../../query/findings/repository.ts'
import type { Hold } from '../../../../query/governance/holds.ts'
import type { Transcript } from '../../../../query/transcripts/schema.ts'
import { api, post } from '../../api.ts'
import { useList } from '../../loading.ts'
import { Ask, ReasonField } from '../../parts/dialog.tsx'
import { Decide, FindingTitle, SeverityBadge } from '../../parts/findings.tsx'
import { PlaceHold, ReleaseHold } from '../../parts/holds.tsx'
import { Badge } from '../../parts/labels.tsx'
import { Loaded } from '../../parts/states.tsx'
import { clockTime, sentence } from '../../words.ts'

export function SessionFindings({ sessionId, onChange }: { sessionId: string; onChange(): void }): VNode | null {
  const findings = useList<Finding>(api`findings`, { session_id: sessionId, mask: true })
  if (!findings.error && !findings.data?.length) return null
  function onDone(): void {
    findings.reload()
    onChange()
  }
  return (
    <section class="card stack" aria-label="Findings">
      <Loaded from={findings}>
        {(all) =>
          all.map((finding) => (
            <div key={finding.id} class="row">
              <SeverityBadge finding={finding} />
              <span class="grow">
                <FindingTitle finding={finding} /> <span class="small muted">{finding.description}</span>
              </span>
              {finding.status !== 'open' && <Badge tone="good">{sentence(finding.status)}</Badge>}
              <Decide finding={finding} onDone={onDone} />
            </div>
          ))
        }
      </Loaded>
    </section>
  )
}

export function Custody({
  transcript: { session_id, turns },
  onChange,
}: {
  transcript: Transcript
  onChange(): void
}): VNode {
  const holds = useList<Hold>(api`holds`, { session_id })
  function onDone(): void {
    holds.reload()
    onChange()
  }
  return (
    <section class="card stack">
      <h2>Hold or erase</h2>
      <Loaded from={holds}>
        {(all) => (
          <>
            {all.map((hold) => (
              <div key={hold.id} class="row small">
                <span class="grow">
                  <Badge tone="warn">On hold</Badge> {hold.user && `${hold.user}: `}
                  {hold.case_id && 'For a case: '}
                  {hold.reason}
                </span>
                <ReleaseHold hold={hold} onDone={onDone} />
              </div>
            ))}
            <div class="row">
              <PlaceHold sessionId={session_id} onDone={onDone} />
              {all.length === 0 && (
                <Ask
                  label="Erase content"
                  title="Erase content"
                  confirm="Erase for good"
                  danger
                  submit={(field) =>
                    post(api`redactions`, { session_id, turn_id: field('turn') || null, reason: field('reason') }).then(
                      onDone,
                    )
                  }
                >
                  <p>
                    Prompts, replies, tool text, document names and this session's comments are erased, and cannot be
                    brought back. The record of who did what, and when, is kept.
                  </p>
                  <label>
                    Erase
                    <select name="turn">
                      <option value="">The whole session</option>
                      {turns.map(({ id, started_at }, index) => (
                        <option key={id} value={id}>
                          Turn {index + 1}, {clockTime(started_at)}
                        </option>
                      ))}
                    </select>
                  </label>
                  <ReasonField />
                </Ask>
              )}
            </div>
          </>
        )}
      </Loaded>
    </section>
  )
}
