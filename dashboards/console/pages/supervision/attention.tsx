import type { ComponentChildren, VNode } from 'preact'
import type { Supervision } from '../../../../query/api/routes/supervision.ts'
import type { Finding } from '../../../../query/findings/repository.ts'
import type { QueuedSession } from '../../../../query/supervision/queue.ts'
import { api } from '../../api.ts'
import { useGet, useList } from '../../loading.ts'
import { FindingTitle, SeverityBadge } from '../../parts/findings.tsx'
import { Time } from '../../parts/labels.tsx'
import { Loaded } from '../../parts/states.tsx'
import { count } from '../../words.ts'
import { QueuedTitle, ReasonBadge } from './queue.tsx'

const SHOWN = 4

/** What waits for somebody, whatever the period: the most severe open findings, and the head of the queue. */
export function Attention(): VNode {
  const supervision = useGet<Supervision>(api`supervision`)
  const findings = useList<Finding>(api`findings`, { status: 'open', limit: SHOWN })
  const queue = useList<QueuedSession>(api`supervision/queue`, { limit: SHOWN })
  return (
    <Loaded from={supervision}>
      {({ open_findings, waiting, policy }) => (
        <div class="grid two attention">
          <Pile title="Open findings" total={open_findings} href="/findings" none="No finding is open.">
            <Loaded from={findings}>
              {(items) =>
                items.map((finding) => (
                  <div key={finding.id} class="row nowrap">
                    <span class="grow clip">
                      <FindingTitle finding={finding} />
                    </span>
                    <SeverityBadge finding={finding} />
                    <Time at={finding.time} />
                  </div>
                ))
              }
            </Loaded>
          </Pile>
          <Pile
            title="Waiting for review"
            total={waiting}
            href="/supervision"
            none={policy ? 'No session is waiting.' : 'No supervision policy is set.'}
          >
            <Loaded from={queue}>
              {(items) =>
                items.map((session) => (
                  <div key={session.session_id} class="row nowrap">
                    <span class="grow clip">
                      <QueuedTitle session={session} />
                    </span>
                    <ReasonBadge reason={session.reason} />
                    <Time at={session.queued_at} />
                  </div>
                ))
              }
            </Loaded>
          </Pile>
        </div>
      )}
    </Loaded>
  )
}

interface PileProps {
  title: string
  total: number
  href: string
  none: string
  children: ComponentChildren
}

function Pile({ title, total, href, none, children }: PileProps): VNode {
  return (
    <section class="card stack">
      <a class="row" href={href}>
        <h2 class="grow">{title}</h2>
        <strong>{count(total)}</strong>
      </a>
      {total > 0 ? children : <p class="muted">{none}</p>}
    </section>
  )
}
