import type { VNode } from 'preact'
import type { SupervisionReport } from '../../../../query/supervision/report-schema.ts'
import { type ReportSection, reportSections } from '../../../../query/supervision/report-wording.ts'
import { api, withQuery } from '../../api.ts'
import { useGet } from '../../loading.ts'
import { navigate } from '../../location.ts'
import { DayFields, filterIn } from '../../parts/filter-form.tsx'
import { PageHead } from '../../parts/labels.tsx'
import { type Column, Loaded, Table } from '../../parts/states.tsx'
import { SupervisionTabs } from './queue.tsx'

/** The last 30 days, today included, by the reader's own calendar. */
function defaultPeriod(): Record<'from' | 'to', string> {
  const now = new Date()
  const midnight = (days: number): string =>
    new Date(now.getFullYear(), now.getMonth(), now.getDate() + days).toISOString()
  return { from: midnight(-29), to: midnight(1) }
}

export function ReportPage({ url }: { url: URL }): VNode {
  const given = { from: url.searchParams.get('from') ?? undefined, to: url.searchParams.get('to') ?? undefined }
  const period = given.from || given.to ? given : defaultPeriod()
  const time_zone = Intl.DateTimeFormat().resolvedOptions().timeZone
  const report = useGet<SupervisionReport>(withQuery(api`supervision/report`, period))
  function onSubmit(event: SubmitEvent): void {
    event.preventDefault()
    navigate(withQuery('/supervision/report', filterIn(event, period)))
  }
  return (
    <div class="report">
      <PageHead title="Supervision report">
        <SupervisionTabs current="report" />
      </PageHead>
      <div class="stack">
        <form class="row period" onSubmit={onSubmit}>
          <DayFields filter={period} />
          <button type="submit">Show</button>
          <span class="grow" />
          <button type="button" onClick={() => print()}>
            Print
          </button>
          <a class="button" href={withQuery(api`supervision/report`, { ...period, format: 'html', time_zone })}>
            Download
          </a>
        </form>
        <Loaded from={report}>
          {(data) => reportSections(data, time_zone).map((section) => <Section key={section.title} {...section} />)}
        </Loaded>
      </div>
    </div>
  )
}

function Section({ title, lines, table }: ReportSection): VNode {
  const columns = table?.head.map(
    (name, index): Column<string[]> => ({
      title: name,
      kind: index === 0 ? 'wide' : 'number',
      cell: (row) => row[index],
    }),
  )
  return (
    <section class="stack">
      <h2>{title}</h2>
      {lines.map((line) => (
        <p key={line}>{line}</p>
      ))}
      {table && columns && <Table columns={columns} items={table.rows} />}
    </section>
  )
}
