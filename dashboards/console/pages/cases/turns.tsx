import type { VNode } from 'preact'
import type { CaseTurn } from '../../../../query/cases/schema.ts'
import { api } from '../../api.ts'
import { useList } from '../../loading.ts'
import { sessionLink } from '../../location.ts'
import { Badge, Time, Who } from '../../parts/labels.tsx'
import { type Column, Empty, PagedTable } from '../../parts/states.tsx'

interface TurnsProps {
  id: string
  /** Absent if the reader cannot change the case. */
  remove?(turnId: string, then: () => void): VNode
}

/** Most cases have no such turns, so nothing shows until one is found. */
export function CaseTurns({ id, remove }: TurnsProps): VNode | null {
  const list = useList<CaseTurn>(api`cases/${id}/turns`, { limit: 50 })
  if (!list.error && !list.data?.length) return null
  const columns: Column<CaseTurn>[] = [
    {
      title: 'Turn',
      kind: 'wide',
      cell: ({ turn_id, candidate }) => (
        <>
          <a class="title" href={sessionLink(turn_id)}>
            Turn {turn_id}
          </a>
          {candidate && <Badge tone="warn">Possibly theirs</Badge>}
        </>
      ),
    },
    { title: 'User', cell: ({ attribution }) => <Who attribution={attribution} /> },
    { title: 'Started', kind: 'tight', cell: ({ started_at }) => <Time at={started_at} /> },
  ]
  if (remove) columns.push({ title: 'Change', kind: 'tight', cell: ({ turn_id }) => remove(turn_id, list.reload) })
  return (
    <section class="stack">
      <h2>Turns without a session</h2>
      <PagedTable list={list} columns={columns} empty={<Empty title="No turns" />} />
    </section>
  )
}
