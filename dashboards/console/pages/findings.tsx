import type { VNode } from 'preact'
import type { Finding } from '../../../query/findings/repository.ts'
import { api, may, withQuery } from '../api.ts'
import { useList } from '../loading.ts'
import { Decide, FindingTitle, SeverityBadge } from '../parts/findings.tsx'
import { PageHead, Tabs, Time, Who } from '../parts/labels.tsx'
import { MaskedText } from '../parts/masked.tsx'
import { CustomRules } from '../parts/rules.tsx'
import { type Column, Empty, PagedTable } from '../parts/states.tsx'
import { sentence } from '../words.ts'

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

export function FindingsPage({ url }: { url: URL }): VNode {
  const filter = { status: url.searchParams.get('status') ?? 'open', severity: url.searchParams.get('severity') ?? '' }
  const list = useList<Finding>(api`findings`, { ...filter, limit: 50, mask: true })
  const tabs = (name: keyof typeof filter, values: string[]): [string, string, boolean][] =>
    values.map((value) => [
      sentence(value || 'all'),
      withQuery('/findings', { ...filter, [name]: value }),
      value === filter[name],
    ])
  const columns: Column<Finding>[] = [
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
        <PagedTable list={list} columns={columns} empty={<Empty title={`No ${filter.status} findings`} />} />
        {may('review') && <CustomRules onFindings={list.reload} />}
      </div>
    </>
  )
}
