import type { VNode } from 'preact'
import { appName } from '../../../../core/model/app-names.ts'
import type { OwnEvent } from '../../../../core/model/event.ts'
import { surfaceOf } from '../../../../core/model/office-app.ts'
import { userLabel } from '../../../../core/model/user-names.ts'
import { api } from '../../api.ts'
import { useList } from '../../loading.ts'
import { sessionLink } from '../../location.ts'
import { Badge, Time } from '../../parts/labels.tsx'
import { type Column, Empty, PagedTable } from '../../parts/states.tsx'
import { detailsLine, plural, sentence } from '../../words.ts'

type Deed = Extract<OwnEvent, { action: string }>
type Call = Extract<OwnEvent, { type: 'bootstrap' }>

const WHEN: Column<OwnEvent> = { title: 'When', kind: 'tight', cell: ({ time }) => <Time at={time} /> }

const DEEDS: Column<Deed>[] = [
  WHEN,
  {
    title: 'Who',
    kind: 'tight',
    cell: ({ actor }) => (
      <>
        {actor?.name ?? 'The service'}
        <div class="small muted">{actor?.address}</div>
      </>
    ),
  },
  {
    title: 'What',
    kind: 'wide',
    cell: (event) => (
      <>
        {sentence(event.action)}{' '}
        {event.type === 'access' && event.with_content && (
          <Badge tone={event.masked ? 'plain' : 'warn'}>{event.masked ? 'With masked content' : 'With content'}</Badge>
        )}
        <div class="small muted">{detailsLine(event.details)}</div>
      </>
    ),
  },
  {
    title: 'Session',
    kind: 'tight',
    cell: ({ session_id }) =>
      session_id && (
        <a href={sessionLink(session_id)}>
          <code>{session_id.slice(0, 8)}</code>
        </a>
      ),
  },
]

const CALLS: Column<Call>[] = [
  WHEN,
  {
    title: 'User',
    kind: 'wide',
    cell: ({ user, calls }) => (user ? userLabel(user) : 'Unknown') + (calls > 1 ? ` (${plural(calls, 'call')})` : ''),
  },
  {
    title: 'App',
    kind: 'tight',
    cell: ({ app, app_version }) => app && `${appName(surfaceOf(app))} ${app_version ?? ''}`,
  },
  { title: 'Address', kind: 'tight', cell: ({ client_address }) => client_address },
  {
    title: 'Outcome',
    kind: 'tight',
    cell: ({ reason, outcome, groups_overflowed }) =>
      groups_overflowed ? (
        <Badge tone="warn">Too many groups</Badge>
      ) : (
        <Badge tone={reason ? 'bad' : 'good'}>{sentence(reason ?? outcome)}</Badge>
      ),
  },
]

export function AccessLog(): VNode {
  return (
    <PagedTable
      list={useList<Deed>(api`access-log`, { limit: 50 })}
      columns={DEEDS}
      empty={<Empty title="Nothing has been recorded" />}
    />
  )
}

export function BootstrapLog(): VNode {
  const list = useList<Call>(api`access-log`, { limit: 50, type: 'bootstrap' })
  return (
    <PagedTable
      list={list}
      columns={CALLS}
      empty={<Empty title="No bootstrap calls">They show here once the add-in's manifest has a bootstrap_url.</Empty>}
    />
  )
}
