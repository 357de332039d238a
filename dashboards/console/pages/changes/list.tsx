import type { VNode } from 'preact'
import { parseSearch } from '../../../../core/text/search-syntax.ts'
import type { ListedChange } from '../../../../query/feed/changes.ts'
import { api, may } from '../../api.ts'
import { useList } from '../../loading.ts'
import { changesLink, navigate, resourceLink, sessionLink } from '../../location.ts'
import { ACTION_TONES, ActionBadge, Author, ResourceName } from '../../parts/changes.tsx'
import { DayFields, filterIn } from '../../parts/filter-form.tsx'
import { PageHead, Time } from '../../parts/labels.tsx'
import type { Filter } from '../../parts/session-table.tsx'
import { type Column, Empty, PagedTable } from '../../parts/states.tsx'
import { sentence } from '../../words.ts'

const CHOICES: [name: string, label: string, values: string[]][] = [
  ['kind', 'Kind', ['memory', 'memory_store', 'vault', 'credential', 'agent', 'environment', 'session']],
  ['action', 'Action', [...ACTION_TONES.keys()]],
]
const IDS = { resource_id: 'Resource id', parent_id: 'Store or vault id', session_id: 'Session id' }

const COLUMNS: Column<ListedChange>[] = [
  { title: 'Changed', kind: 'tight', cell: ({ time }) => <Time at={time} /> },
  { title: 'Kind', kind: 'tight', cell: ({ kind }) => sentence(kind) },
  {
    title: 'Resource',
    kind: 'wide',
    cell: ({ kind, resource_id, content }) => (
      <a class="text" href={kind === 'session' ? sessionLink(resource_id) : resourceLink(resource_id)}>
        <ResourceName id={resource_id} path={content?.path} />
      </a>
    ),
  },
  { title: 'Action', cell: ({ action }) => <ActionBadge action={action} /> },
  { title: 'By', kind: 'tight', cell: ({ changed_by, id }) => <Author by={changed_by} place={id} /> },
]

export function ChangesPage({ url }: { url: URL }): VNode {
  const filter: Filter = Object.fromEntries(url.searchParams)
  const list = useList<ListedChange>(api`changes`, { ...filter, ...searchOf(filter.q), limit: 50, mask: true })
  const empty =
    url.searchParams.size > 0 ? (
      <Empty title="No change matches">
        Try fewer filters, or <a href="/changes">clear them all</a>.
      </Empty>
    ) : (
      <Empty title="No changes yet">They appear once a connector reads a Managed Agents workspace.</Empty>
    )
  return (
    <>
      <PageHead title="Changes" lead="What was done to managed agents' memories, vaults and setup, newest first." />
      <Filters filter={filter} />
      <PagedTable list={list} columns={COLUMNS} empty={empty} />
    </>
  )
}

/** This list cannot leave words out, so a minus counts as part of its word. */
function searchOf(typed = ''): { q: string[] } {
  const { q, not_q } = parseSearch(typed)
  return { q: [...q, ...not_q.map((term) => `-${term}`)] }
}

function Filters({ filter }: { filter: Filter }): VNode {
  function apply(event: Event): void {
    event.preventDefault()
    navigate(changesLink(filterIn(event, filter)))
  }
  return (
    <search>
      <form class="card stack filters" onSubmit={apply}>
        {may('content:read') && (
          <input
            type="search"
            name="q"
            aria-label="Search"
            placeholder='Search paths and texts: word "exact phrase"'
            value={filter.q ?? ''}
          />
        )}
        <div class="fields">
          {CHOICES.map(([name, label, values]) => (
            <label key={name}>
              {label}
              <select name={name} value={filter[name] ?? ''} onChange={apply}>
                <option value="">Any</option>
                {[...new Set([...values, filter[name] || []].flat())].map((value) => (
                  <option key={value} value={value}>
                    {sentence(value)}
                  </option>
                ))}
              </select>
            </label>
          ))}
          {Object.entries(IDS).map(([name, label]) => (
            <label key={name}>
              {label}
              <input name={name} value={filter[name] ?? ''} />
            </label>
          ))}
          <DayFields filter={filter} />
        </div>
        <div class="row">
          <button type="submit" class="primary">
            Apply
          </button>
          {Object.keys(filter).length > 0 && (
            <a class="button quiet" href="/changes">
              Clear
            </a>
          )}
        </div>
      </form>
    </search>
  )
}
