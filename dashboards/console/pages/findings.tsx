import type { VNode } from 'preact'
import { useState } from 'preact/hooks'
import type { Finding } from '../../../query/findings/repository.ts'
import { api, may, post, withQuery } from '../api.ts'
import { useList } from '../loading.ts'
import { Ask } from '../parts/dialog.tsx'
import { Decide, FindingTitle, SeverityBadge } from '../parts/findings.tsx'
import { PageHead, Tabs, Time, Who } from '../parts/labels.tsx'
import { MaskedText } from '../parts/masked.tsx'
import { CustomRules } from '../parts/rules.tsx'
import { type Column, Empty, PagedTable } from '../parts/states.tsx'
import { plural, sentence } from '../words.ts'

const STATUSES = ['open', 'resolved', 'dismissed']
const SEVERITIES = ['', 'critical', 'high', 'medium', 'low']

/** A finding about a credential or the ledger has no user to be unknown. */
function Whose({ finding: { session_id, turn_id, attribution } }: { finding: Finding }): VNode {
  return session_id || turn_id || attribution.user ? (
    <Who attribution={attribution} />
  ) : (
    <span class="muted">No session</span>
  )
}

/** The API decides this many findings in one call. */
const MAX_SELECTED = 1000

function DecideSelected({ ids, isOpen, onDone }: { ids: string[]; isOpen: boolean; onDone(): void }): VNode {
  const choices = isOpen ? { resolved: 'Resolve', dismissed: 'Dismiss' } : { open: 'Reopen' }
  return (
    <>
      {Object.entries(choices).map(([status, label]) => (
        <Ask
          key={status}
          label={`${label} ${ids.length} selected`}
          title={`${label} ${plural(ids.length, 'finding')}`}
          confirm={label}
          submit={(field) => post(api`findings/decisions`, { ids, status, note: field('note') }).then(onDone)}
        >
          <label>
            Note
            <textarea name="note" required rows={3} maxLength={10_000} />
          </label>
        </Ask>
      ))}
    </>
  )
}

export function FindingsPage({ url }: { url: URL }): VNode {
  const filter = { status: url.searchParams.get('status') ?? 'open', severity: url.searchParams.get('severity') ?? '' }
  const list = useList<Finding>(api`findings`, { ...filter, limit: 50, mask: true })
  const tabs = (name: keyof typeof filter, values: string[]): [string, string, boolean][] =>
    values.map((value) => [
      sentence(value || 'all'),
      withQuery('/findings', { ...filter, [name]: value }),
      value === filter[name],
    ])
  const [ticked, setTicked] = useState<string[]>([])
  const shown = list.data?.map(({ id }) => id) ?? []
  // Only what is on the screen is decided, whatever was ticked under another filter.
  const selected = shown.filter((id) => ticked.includes(id))
  const isAll = selected.length >= Math.min(shown.length, MAX_SELECTED)
  function onDecided(): void {
    setTicked([])
    list.reload()
  }
  const tick = ({ id, title }: Finding): VNode => (
    <label class="check">
      <input
        type="checkbox"
        aria-label={`Select: ${title}`}
        checked={selected.includes(id)}
        onChange={() => setTicked(selected.includes(id) ? selected.filter((other) => other !== id) : [...selected, id])}
      />
    </label>
  )
  const columns: Column<Finding>[] = [
    ...(may('review') ? [{ title: 'Select', cell: tick }] : []),
    { title: 'Severity', cell: (finding) => <SeverityBadge finding={finding} /> },
    {
      title: 'Finding',
      kind: 'wide',
      cell: (finding) => (
        <>
          <FindingTitle finding={finding} />
          <div class="small muted">{finding.description}</div>
          {finding.note && (
            <p class="snippet">
              <MaskedText text={finding.note} />
            </p>
          )}
        </>
      ),
    },
    { title: 'User', cell: (finding) => <Whose finding={finding} /> },
    { title: 'Raised', kind: 'tight', cell: ({ time }) => <Time at={time} /> },
    ...(may('review')
      ? [{ title: 'Decision', cell: (finding: Finding) => <Decide finding={finding} onDone={list.reload} /> }]
      : []),
  ]
  return (
    <>
      <PageHead title="Findings" lead="The most severe first. A finding never quotes the text that it matched.">
        <Tabs label="Severity" tabs={tabs('severity', SEVERITIES)} />
        <Tabs label="Status" tabs={tabs('status', STATUSES)} />
      </PageHead>
      <div class="stack">
        {may('review') && shown.length > 0 && (
          <div class="row bulk">
            <label class="check grow">
              <input
                type="checkbox"
                checked={isAll}
                onChange={() => setTicked(isAll ? [] : shown.slice(0, MAX_SELECTED))}
              />
              Select all shown
            </label>
            {selected.length > 0 && (
              <DecideSelected ids={selected} isOpen={filter.status === 'open'} onDone={onDecided} />
            )}
          </div>
        )}
        <PagedTable list={list} columns={columns} empty={<Empty title={`No ${filter.status} findings`} />} />
        {may('review') && <CustomRules onFindings={list.reload} />}
      </div>
    </>
  )
}
