import type { VNode } from 'preact'
import { appName } from '../../../../core/model/app-names.ts'
import type { Supervision } from '../../../../query/api/routes/supervision.ts'
import type { QueuedSession } from '../../../../query/supervision/queue.ts'
import { policyLine, REASON_WORDS } from '../../../../query/supervision/report-wording.ts'
import { api } from '../../api.ts'
import { useGet, useList } from '../../loading.ts'
import { navigate, sessionsLink } from '../../location.ts'
import { Badge, PageHead, Tabs, Tile, Time, Who } from '../../parts/labels.tsx'
import { type Column, Empty, PagedTable } from '../../parts/states.tsx'
import { useShortcuts } from '../../shortcuts.ts'
import { count, plural } from '../../words.ts'
import { queueLink } from './moving.ts'

export function SupervisionTabs({ current }: { current: 'queue' | 'report' }): VNode {
  return (
    <Tabs
      label="Supervision"
      tabs={[
        ['Queue', '/supervision', current === 'queue'],
        ['Report', '/supervision/report', current === 'report'],
      ]}
    />
  )
}

export function ReasonBadge({ reason }: Pick<QueuedSession, 'reason'>): VNode {
  return (
    <Badge tone={reason === 'finding' ? 'warn' : reason === 'sample' ? 'plain' : 'info'}>{REASON_WORDS[reason]}</Badge>
  )
}

export function QueuedTitle({ session: { session_id, surfaces, source, prompts } }: { session: QueuedSession }): VNode {
  return (
    <a class="title" href={queueLink(session_id)}>
      {appName(surfaces[0] ?? source)} session, {plural(prompts, 'prompt')}
    </a>
  )
}

const COLUMNS: Column<QueuedSession>[] = [
  { title: 'Session', kind: 'wide', cell: (session) => <QueuedTitle session={session} /> },
  { title: 'Reason', cell: ({ reason }) => <ReasonBadge reason={reason} /> },
  { title: 'User', cell: ({ attribution }) => <Who attribution={attribution} /> },
  { title: 'Waiting since', kind: 'tight', cell: ({ queued_at }) => <Time at={queued_at} /> },
]

export function QueuePage(): VNode {
  const { data } = useGet<Supervision>(api`supervision`)
  const list = useList<QueuedSession>(api`supervision/queue`, { limit: 50 })
  const first = list.data?.[0]
  useShortcuts({ j: first && (() => navigate(queueLink(first.session_id))) })
  const noPolicy = 'There is no policy. Add a supervision section to the config file to queue sessions.'
  return (
    <>
      <PageHead title="Supervision" lead={data && (data.policy ? policyLine(data.policy) : noPolicy)}>
        {first && (
          <a class="button primary" href={queueLink(first.session_id)} aria-keyshortcuts="j">
            Start with the oldest <kbd aria-hidden>J</kbd>
          </a>
        )}
        <SupervisionTabs current="queue" />
      </PageHead>
      <div class="stack">
        {data && (
          <div class="tiles">
            <Tile name="Waiting for review" value={count(data.waiting)} />
            <Tile name="Escalated" value={count(data.escalated)} href={sessionsLink({ review: 'escalated' })} />
            <Tile name="Open findings" value={count(data.open_findings)} href="/findings" />
          </div>
        )}
        <PagedTable list={list} columns={COLUMNS} empty={<Empty title="No session is waiting for review" />} />
      </div>
    </>
  )
}
