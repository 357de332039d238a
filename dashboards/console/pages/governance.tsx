import type { VNode } from 'preact'
import { useState } from 'preact/hooks'
import type { PlacedHoldReply } from '../../../query/api/routes/holds.ts'
import type { Hold } from '../../../query/governance/holds.ts'
import type { RetentionPlan } from '../../../query/governance/retention-plan.ts'
import { api } from '../api.ts'
import { useGet, useList } from '../loading.ts'
import { caseLink, resourceLink, sessionLink, userLink } from '../location.ts'
import { PlaceHold, ReleaseHold } from '../parts/holds.tsx'
import { PageHead, Time } from '../parts/labels.tsx'
import { type Column, Empty, Loaded, PagedTable } from '../parts/states.tsx'
import { plural, when } from '../words.ts'

function Period({ title, unit, part }: { title: string; unit: string; part: RetentionPlan['content'] }): VNode {
  return (
    <section class="card tile">
      <span>{title}</span>
      <strong>{part ? `Kept ${plural(part.days, 'day')}` : 'Kept for ever'}</strong>
      <p class="small muted">
        {part
          ? `The next run removes ${plural(part.due, unit)} from before ${when(part.received_before)}. Holds keep ${plural(part.held, unit)}.`
          : 'Set a period under retention in the config file.'}
      </p>
    </section>
  )
}

export function GovernancePage(): VNode {
  const holds = useList<Hold>(api`holds`)
  const retention = useGet<RetentionPlan>(api`retention`)
  const [warning, setWarning] = useState<string | null>(null)

  function onPlaced(placed: PlacedHoldReply): void {
    setWarning(placed.warning && `${placed.user}: ${placed.warning}`)
    reload()
  }

  function reload(): void {
    holds.reload()
    retention.reload()
  }
  const columns: Column<Hold>[] = [
    {
      title: 'Hold on',
      kind: 'tight',
      cell: ({ user, session_id, resource_id, case_id }) =>
        case_id ? (
          <a href={caseLink(case_id)}>Case {case_id.slice(0, 8)}</a>
        ) : user ? (
          <a href={userLink({ id: user, email: null })}>{user}</a>
        ) : resource_id ? (
          <a href={resourceLink(resource_id)}>{resource_id}</a>
        ) : (
          <a href={sessionLink(session_id ?? '')}>Session {session_id?.slice(0, 8)}</a>
        ),
    },
    { title: 'Reason', kind: 'wide', cell: ({ reason }) => reason },
    {
      title: 'Placed',
      kind: 'tight',
      cell: ({ placed_at, placed_by }) => (
        <>
          <Time at={placed_at} />
          <div class="small muted">{placed_by}</div>
        </>
      ),
    },
    { title: 'Release', cell: (hold) => <ReleaseHold hold={hold} onDone={reload} /> },
  ]
  const empty = <Empty title="No holds">Hold a user here, or a case, a session or a memory from its page.</Empty>
  return (
    <>
      <PageHead title="Retention and holds" lead="A hold blocks expiry and erasure until it is released.">
        <PlaceHold onDone={onPlaced} />
      </PageHead>
      <div class="stack">
        {[warning, retention.data?.waiting].flatMap((note) =>
          note ? (
            <p key={note} class="notice" role="status">
              {note}
            </p>
          ) : (
            []
          ),
        )}
        <Loaded from={retention}>
          {({ content, metadata }) => (
            <div class="grid two">
              <Period title="Content" unit="record" part={content} />
              <Period title="Metadata" unit="event" part={metadata} />
            </div>
          )}
        </Loaded>
        <PagedTable list={holds} columns={columns} empty={empty} />
      </div>
    </>
  )
}
