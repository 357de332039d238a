import type { VNode } from 'preact'
import { APP_NAMES, PRODUCT_NAMES } from '../../../core/model/app-names.ts'
import { api, may, withQuery } from '../api.ts'
import { navigate, sessionsLink } from '../location.ts'
import { NothingYet } from '../parts/connect.tsx'
import { DayFields, filterIn } from '../parts/filter-form.tsx'
import { PageHead } from '../parts/labels.tsx'
import { apiFilter, type Filter, SessionTable } from '../parts/session-table.tsx'
import { Empty } from '../parts/states.tsx'
import { APPROVAL_WORDS, LEVEL_WORDS, when } from '../words.ts'
import { AddMatches } from './cases/add.tsx'

type Choice = [value: string, name: string]
const named = (words: Record<string, [string, ...unknown[]]>): Choice[] =>
  Object.entries(words).map(([value, [name]]) => [value, name])

const CHOICES: [name: string, label: string, choices: Choice[]][] = [
  ['source', 'Product', [...PRODUCT_NAMES]],
  ['surface', 'App', [...APP_NAMES]],
  ['approval', 'Approval', named(APPROVAL_WORDS)],
  ['attribution', 'Attribution', named(LEVEL_WORDS)],
  [
    'review',
    'Review',
    [
      ['unreviewed', 'Unreviewed'],
      ['escalated', 'Escalated'],
      ['cleared', 'Cleared'],
    ],
  ],
]

/** Filters that only a link from another page sets. */
const CHIPS: Record<string, (value: string) => string> = {
  model: (model) => `Model ${model}`,
  failed: () => 'With failures',
  candidate: (user) => `Possibly ${user}`,
  case: () => 'In a case',
  case_candidates: () => 'Possibly theirs',
  started_from: (time) => `Started from ${Number.isNaN(Date.parse(time)) ? time : when(time)}`,
}

export function SessionsPage({ url }: { url: URL }): VNode {
  const filter: Filter = Object.fromEntries(url.searchParams)
  const isFiltered = url.searchParams.size > 0
  const empty = isFiltered ? (
    <Empty title="No session matches">
      Try fewer filters, or <a href="/sessions">clear them all</a>.
    </Empty>
  ) : (
    <NothingYet />
  )
  return (
    <>
      <PageHead title="Sessions">
        {isFiltered && may('review') && <AddMatches key={url.search} filter={apiFilter(filter)} />}
        <a class="button" href={withQuery(api`sessions`, { ...apiFilter(filter), format: 'csv' })}>
          Export as CSV
        </a>
      </PageHead>
      <Filters filter={filter} />
      <SessionTable filter={filter} empty={empty} />
    </>
  )
}

function Filters({ filter }: { filter: Filter }): VNode {
  function apply(event: Event): void {
    event.preventDefault()
    navigate(sessionsLink(filterIn(event, filter)))
  }
  const text = (name: string, label: string): VNode => (
    <label>
      {label}
      <input name={name} value={filter[name] ?? ''} />
    </label>
  )
  const chips = Object.entries(CHIPS).filter(([name]) => filter[name])
  return (
    <search>
      <form class="card stack filters" onSubmit={apply}>
        {may('content:read') && (
          <input
            type="search"
            name="q"
            aria-label="Search"
            placeholder='Search prompts, replies and tool text: word "exact phrase" -without'
            value={filter.q ?? ''}
          />
        )}
        <div class="fields">
          {text('user', 'User')}
          {may('content:read') && text('document', 'Document')}
          {text('tool', 'Tool')}
          <DayFields filter={filter} />
          {CHOICES.map(([name, label, choices]) => (
            <label key={name}>
              {label}
              <select name={name} value={filter[name] ?? ''} onChange={apply}>
                <option value="">Any</option>
                {choices.map(([value, text]) => (
                  <option key={value} value={value}>
                    {text}
                  </option>
                ))}
                {filter[name] && !choices.some(([value]) => value === filter[name]) && <option>{filter[name]}</option>}
              </select>
            </label>
          ))}
        </div>
        <div class="row">
          <button type="submit" class="primary">
            Apply
          </button>
          {Object.keys(filter).length > 0 && (
            <a class="button quiet" href="/sessions">
              Clear
            </a>
          )}
          {chips.map(([name, label]) => (
            <a
              key={name}
              class="badge info"
              href={sessionsLink({
                ...filter,
                [name]: undefined,
                ...(name === 'case' && { case_candidates: undefined }),
              })}
              title="Remove this filter"
            >
              {label(filter[name] ?? '')} ✕
            </a>
          ))}
        </div>
      </form>
    </search>
  )
}
