import type { VNode } from 'preact'
import { appName } from '../../../core/model/app-names.ts'
import { parseSearch } from '../../../core/text/search-syntax.ts'
import type { SessionListing } from '../../../query/sessions/listing.ts'
import type { Preview } from '../../../query/sessions/previews.ts'
import { api, may, type Query } from '../api.ts'
import { useList } from '../loading.ts'
import { sessionLink } from '../location.ts'
import { documentName, plural } from '../words.ts'
import { Badge, ReviewBadge, Time, Who } from './labels.tsx'
import { MaskedText } from './masked.tsx'
import { type Column, PagedTable } from './states.tsx'

type Row = SessionListing & { preview?: Preview }
export type Filter = Record<string, string | undefined>

/** In the console's addresses, `q` holds the search as it was typed. The API takes its terms apart. */
export function apiFilter({ q, ...filter }: Filter): Query {
  return { ...filter, ...parseSearch(q ?? '') }
}

interface SessionTableProps {
  filter: Filter
  empty: VNode
  /** Columns that take the place of the counts. */
  actions?: Column<SessionListing>[]
}

export function SessionTable({ filter, empty, actions = [] }: SessionTableProps): VNode {
  const list = useList<Row>(api`sessions`, {
    ...apiFilter(filter),
    limit: 50,
    mask: true,
    preview: may('content:read') || undefined,
  })
  const columns: Column<Row>[] = [
    { title: 'Session', kind: 'wide', cell: (row) => <Opening row={row} filter={filter} /> },
    { title: 'User', cell: ({ attribution }) => <Who attribution={attribution} /> },
    { title: 'Started', kind: 'tight', cell: ({ started_at }) => <Time at={started_at} /> },
    { title: 'Prompts', kind: 'number', cell: ({ prompts }) => prompts },
    { title: 'Tool calls', kind: 'number', cell: ({ tool_calls }) => tool_calls },
  ]
  return (
    <PagedTable
      list={list}
      columns={actions.length > 0 ? [...columns.filter(({ kind }) => kind !== 'number'), ...actions] : columns}
      empty={empty}
    />
  )
}

function Opening({ row, filter }: { row: Row; filter: Filter }): VNode {
  const { session_id, preview, surfaces, source, failures, conflicts, uncounted_steps, review } = row
  const terms = parseSearch(filter.q ?? '').q
  const app = (surfaces.length > 0 ? surfaces : [source]).map((name) => appName(name)).join(', ')
  return (
    <>
      <a class="title" href={sessionLink(session_id, preview?.matches[0]?.event_id, terms)}>
        {preview?.prompt ? (
          <MaskedText inLink text={preview.prompt.split('\n')[0] || preview.prompt} terms={terms} />
        ) : (
          `Session ${session_id}`
        )}
      </a>
      <div class="row small muted">
        <span>{app}</span>
        {preview?.document_url && (
          <span class="clip">
            · <MaskedText text={documentName(preview.document_url)} terms={filter.document ? [filter.document] : []} />
          </span>
        )}
        {failures > 0 && <Badge tone="warn">{plural(failures, 'failure')}</Badge>}
        {conflicts > 0 && <Badge tone="bad">{plural(conflicts, 'conflict')}</Badge>}
        {uncounted_steps > 0 && <Badge tone="bad">{plural(uncounted_steps, 'uncounted step')}</Badge>}
        <ReviewBadge status={review} />
      </div>
      {preview?.matches.map(({ event_id, text }) => (
        <a key={event_id + text} class="snippet" href={sessionLink(session_id, event_id, terms)}>
          <MaskedText inLink text={text} terms={terms} />
        </a>
      ))}
    </>
  )
}
