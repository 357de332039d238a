import type { VNode } from 'preact'
import type { CaseReply } from '../../../../query/cases/schema.ts'
import { periodLine } from '../../../../query/cases/wording.ts'
import type { SessionListing } from '../../../../query/sessions/listing.ts'
import type { HistoryItem } from '../../../../query/sessions/reviews.ts'
import { api, may, post, request } from '../../api.ts'
import { useGet, useList } from '../../loading.ts'
import { caseLink, sessionsLink, userLink } from '../../location.ts'
import { Ask } from '../../parts/dialog.tsx'
import { PageHead, Tabs } from '../../parts/labels.tsx'
import { SessionTable } from '../../parts/session-table.tsx'
import { ActionButton, type Column, Empty, Loaded } from '../../parts/states.tsx'
import { count, when } from '../../words.ts'
import { CaseBundle } from './bundle.tsx'
import { CaseFields, changedIn } from './fields.tsx'
import { CaseHistory } from './history.tsx'
import { CaseHold } from './hold.tsx'
import { CaseStatus } from './list.tsx'
import { CaseTurns } from './turns.tsx'

const STILL_HELD = 'The hold goes on covering all that it has covered.'

export function CasePage({ id, url }: { id: string; url: URL }): VNode {
  const loading = useGet<CaseReply>(api`cases/${id}`)
  const history = useList<HistoryItem>(api`cases/${id}/history`, { mask: true })
  const found = loading.data
  function onChange(): void {
    loading.reload()
    history.reload()
  }
  function change(fields: object): Promise<void> {
    const init = { method: 'PATCH', headers: { 'content-type': 'application/json' }, body: JSON.stringify(fields) }
    return request(api`cases/${id}`, init).then(onChange)
  }
  const isOpen = found?.status === 'open'
  return (
    <>
      <PageHead title={found?.name ?? 'Case'} lead={found && periodLine(found, when)}>
        {found && <CaseStatus {...found} />}
        {found && isOpen && may('review') && (
          <Ask label="Edit" title="Edit the case" confirm="Save" submit={(field) => change(changedIn(field, found))}>
            <CaseFields given={found} />
            {found.held && <p class="notice">{STILL_HELD}</p>}
          </Ask>
        )}
        {found && may('review') && (
          <ActionButton work={() => change({ status: isOpen ? 'closed' : 'open' })}>
            {isOpen ? 'Close the case' : 'Reopen'}
          </ActionButton>
        )}
      </PageHead>
      <Loaded from={loading}>
        {(loaded) => (
          <div class="session">
            <CaseSessions found={loaded} isPossible={url.searchParams.has('possible')} onChange={onChange} />
            <aside class="stack" aria-label="Notes, hold and export">
              {may('content:read') && <CaseBundle id={id} />}
              {may('govern') && <CaseHold id={id} onChange={onChange} />}
              <CaseHistory id={id} isHeld={loaded.held} history={history} />
            </aside>
          </div>
        )}
      </Loaded>
    </>
  )
}

interface SessionsProps {
  found: CaseReply
  isPossible: boolean
  onChange(): void
}

function CaseSessions({ found, isPossible, onChange }: SessionsProps): VNode {
  const { id, users, warnings, sessions, candidates } = found
  const filter = { case: id, case_candidates: isPossible ? 'true' : undefined }
  const add = ({ session_id }: SessionListing): VNode => (
    <ActionButton work={() => post(api`cases/${id}/sessions`, { session_ids: [session_id] }).then(onChange)}>
      Add
    </ActionButton>
  )
  const removal = (kind: 'session' | 'turn', itsId: string, then?: () => void): VNode => (
    <Ask
      label="Remove"
      title={`Take this ${kind} out of the case?`}
      confirm="Remove it"
      quiet
      submit={() => request(api`cases/${id}/sessions/${itsId}`, { method: 'DELETE' }).then(onChange).then(then)}
    >
      <p>It leaves the list and the bundle, and the history says so. {found.held && STILL_HELD}</p>
      {kind === 'turn' && <p class="notice">A turn cannot be added again.</p>}
    </Ask>
  )
  const remove = ({ session_id }: SessionListing): VNode => removal('session', session_id)
  const mayChange = found.status === 'open' && may('review')
  const actions: Column<SessionListing>[] = mayChange
    ? [{ title: 'Change', kind: 'tight', cell: isPossible ? add : remove }]
    : []
  const empty = isPossible ? (
    <Empty title="No sessions">None of its people is a candidate for a session in its period.</Empty>
  ) : (
    <Empty title="No sessions yet">Name people, or add sessions from a search or from their pages.</Empty>
  )
  return (
    <div class="stack">
      {users.length > 0 && (
        <section class="card row" aria-label="People">
          <h2>People</h2>
          {users.map((user) => (
            <a key={user} class="badge info" href={userLink({ id: user, email: null })}>
              {user}
            </a>
          ))}
        </section>
      )}
      {warnings.map((warning) => (
        <p key={warning} class="notice">
          {warning}
        </p>
      ))}
      <div class="row">
        <Tabs
          label="Sessions"
          tabs={[
            [`Sessions (${count(sessions)})`, caseLink(id), !isPossible],
            [`Possibly theirs (${count(candidates)})`, `${caseLink(id)}?possible`, isPossible],
          ]}
        />
        <span class="grow" />
        <a href={sessionsLink(filter)}>Filter these sessions</a>
      </div>
      {isPossible && (
        <p class="muted">These may be somebody else's. A hold covers them; the bundle has only those that you add.</p>
      )}
      <SessionTable
        key={[sessions, candidates, found.from, found.to, ...users].join()}
        filter={filter}
        empty={empty}
        actions={actions}
      />
      <CaseTurns
        key={[found.from, found.to, ...users].join()}
        id={id}
        remove={mayChange ? (turnId, then) => removal('turn', turnId, then) : undefined}
      />
    </div>
  )
}
