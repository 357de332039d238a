import type { VNode } from 'preact'
import type { CaseListing, CaseReply } from '../../../../query/cases/schema.ts'
import { periodLine } from '../../../../query/cases/wording.ts'
import { api, may, post } from '../../api.ts'
import { useList } from '../../loading.ts'
import { caseLink, navigate } from '../../location.ts'
import { Ask } from '../../parts/dialog.tsx'
import { Badge, PageHead, Time } from '../../parts/labels.tsx'
import { type Column, Empty, PagedTable } from '../../parts/states.tsx'
import { sentence, when } from '../../words.ts'
import { CaseFields, changedIn } from './fields.tsx'

export function CaseStatus({ status, held }: CaseListing): VNode {
  return (
    <span class="row nowrap">
      <Badge tone={status === 'open' ? 'info' : 'plain'}>{sentence(status)}</Badge>
      {held && <Badge tone="warn">On hold</Badge>}
    </span>
  )
}

/** With `user`, the form starts as that person's export. */
export function OpenCase({ user }: { user?: string }): VNode {
  return (
    <Ask
      label="Open a case"
      title="Open a case"
      confirm="Open the case"
      submit={(field) => post<CaseReply>(api`cases`, changedIn(field, {})).then(({ id }) => navigate(caseLink(id)))}
    >
      <CaseFields given={user ? { name: `Sessions of ${user}`, users: [user] } : {}} />
    </Ask>
  )
}

const COLUMNS: Column<CaseListing>[] = [
  {
    title: 'Case',
    kind: 'wide',
    cell: ({ id, name, users }) => (
      <>
        <a class="title" href={caseLink(id)}>
          {name}
        </a>
        <div class="small muted">
          {users.slice(0, 3).join(', ')}
          {users.length > 3 && ` and ${users.length - 3} more`}
        </div>
      </>
    ),
  },
  { title: 'Period', kind: 'tight', cell: (one) => periodLine(one, when) },
  { title: 'Status', kind: 'tight', cell: (one) => <CaseStatus {...one} /> },
  {
    title: 'Opened',
    kind: 'tight',
    cell: ({ created_at, created_by }) => (
      <>
        <Time at={created_at} />
        <div class="small muted">{created_by}</div>
      </>
    ),
  },
]

export function CasesPage(): VNode {
  const cases = useList<CaseListing>(api`cases`)
  const empty = <Empty title="No cases">A reviewer opens one here, or from a search, a session or a user.</Empty>
  return (
    <>
      <PageHead title="Cases" lead="A case gathers the sessions of an inquiry, for one hold and one bundle.">
        {may('review') && <OpenCase />}
      </PageHead>
      <PagedTable list={cases} columns={COLUMNS} empty={empty} />
    </>
  )
}
