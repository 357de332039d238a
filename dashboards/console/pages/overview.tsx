import type { VNode } from 'preact'
import { appName } from '../../../core/model/app-names.ts'
import type { Level } from '../../../core/model/attribution.ts'
import type { Overview } from '../../../query/sessions/overview.ts'
import { costLine } from '../../../query/transcripts/wording.ts'
import { api, type Query, withQuery } from '../api.ts'
import { useGet, useList } from '../loading.ts'
import { sessionsLink, userLink } from '../location.ts'
import { BarChart, type Bucket, type Point, Ranking } from '../parts/charts.tsx'
import { NothingYet } from '../parts/connect.tsx'
import { PageHead, Tabs, Tile } from '../parts/labels.tsx'
import { type Column, Empty, Loaded, Table } from '../parts/states.tsx'
import { APPROVAL_WORDS, approvalWords, count, LEVEL_WORDS, sentence } from '../words.ts'
import { bucketsOf, PERIODS } from './period.ts'
import { Attention } from './supervision/attention.tsx'

export function OverviewPage({ url }: { url: URL }): VNode {
  const period = PERIODS.find(({ key }) => key === url.searchParams.get('period')) ?? PERIODS[1]
  const buckets = bucketsOf(period)
  const range = { started_from: buckets[0]?.start, to: buckets.at(-1)?.end }
  const time_zone = Intl.DateTimeFormat().resolvedOptions().timeZone
  const overview = useGet<Overview>(withQuery(api`overview`, { ...range, bucket: period.unit, time_zone }))
  return (
    <>
      <PageHead title="Overview" lead="Every figure leads to the sessions behind it.">
        <Tabs label="Period" tabs={PERIODS.map((other) => [other.name, `/?period=${other.key}`, other === period])} />
      </PageHead>
      <Attention />
      <Loaded from={overview}>
        {(data) => (data.totals.sessions > 0 ? <Figures data={data} buckets={buckets} range={range} /> : <Quiet />)}
      </Loaded>
    </>
  )
}

function Quiet(): VNode {
  const earlier = useList(api`sessions`, { limit: 1 })
  return (
    <Loaded from={earlier}>
      {({ length }) =>
        length === 0 ? (
          <NothingYet />
        ) : (
          <Empty title="No sessions in this period">
            Choose a longer one, or <a href="/sessions">see all sessions</a>.
          </Empty>
        )
      }
    </Loaded>
  )
}

export function Totals({ totals, filter }: { totals: Overview['totals']; filter: Query }): VNode {
  const href = sessionsLink(filter)
  return (
    <div class="tiles">
      <Tile name="Sessions" value={count(totals.sessions)} href={href} />
      {!filter.user && <Tile name="Known users" value={count(totals.users)} href={href} />}
      <Tile name="Prompts" value={count(totals.prompts)} href={href} />
      <Tile name="Tool calls" value={count(totals.tool_calls)} href={href} />
      <Tile name="Failures" value={count(totals.failures)} href={sessionsLink({ ...filter, failed: true })} />
      <Tile name="Tokens" value={count(totals.tokens)} href={href} />
    </div>
  )
}

export function ByProduct({ sources, filter }: { sources: Overview['sources']; filter: Query }): VNode {
  const columns: Column<Overview['sources'][number]>[] = [
    {
      title: 'Product',
      kind: 'wide',
      cell: ({ name }) => <a href={sessionsLink({ ...filter, source: name })}>{appName(name)}</a>,
    },
    ...(['sessions', 'prompts', 'tool_calls', 'tokens'] as const).map((measure) => ({
      title: sentence(measure),
      kind: 'number' as const,
      cell: (row: Overview['totals']) => count(row[measure]),
    })),
    { title: 'Reported cost', kind: 'number', cell: ({ cost_usd }) => (cost_usd > 0 ? costLine(cost_usd) : '–') },
  ]
  return <Table columns={columns} items={sources} />
}

function Figures({ data, buckets, range }: { data: Overview; buckets: Bucket[]; range: Query }): VNode {
  const link = (filter: Query, bucket?: Bucket): string =>
    sessionsLink({ ...(bucket ? { started_from: bucket.start, to: bucket.end } : range), ...filter })
  const ofApp = (name?: string): Query =>
    data.sources.some((source) => source.name === name) ? { source: name } : { surface: name }
  const byApp = (title: string, measure: 'sessions' | 'tool_calls' | 'failures', filter: Query = {}): VNode => (
    <BarChart
      title={title}
      buckets={buckets}
      points={data.series.map(({ time, name, ...measures }): Point => ({ time, name, count: measures[measure] }))}
      order={data.apps.map(({ name }) => name)}
      nameOf={(name) => appName(name) ?? name}
      linkTo={(bucket, name) => link({ ...ofApp(name), ...filter }, bucket)}
    />
  )
  const levels = Object.keys(LEVEL_WORDS).flatMap((level) => data.levels.find(({ name }) => name === level) ?? [])
  return (
    <div class="stack">
      <Totals totals={data.totals} filter={range} />
      <div class="grid two">
        {byApp('Sessions', 'sessions')}
        <BarChart
          title="Known users"
          buckets={buckets}
          points={data.user_series}
          linkTo={(bucket) => link({}, bucket)}
        />
        {byApp('Tool calls', 'tool_calls')}
        <BarChart
          title="Approvals"
          buckets={buckets}
          points={data.approval_series}
          order={Object.keys(APPROVAL_WORDS)}
          nameOf={(name) => approvalWords(name)[0]}
          linkTo={(bucket, approval) => link({ approval }, bucket)}
        />
        {byApp('Failures', 'failures', { failed: true })}
        <BarChart
          title="Tokens"
          buckets={buckets}
          points={data.model_series}
          nameOf={String}
          linkTo={(bucket, model) => link({ model }, bucket)}
        />
      </div>
      {data.sources.length > 1 && <ByProduct sources={data.sources} filter={range} />}
      <div class="grid three">
        <Ranking
          title="How we know the user"
          total={data.totals.sessions}
          rows={levels.map(({ name, sessions }) => ({
            name: LEVEL_WORDS[name as Level][0],
            count: sessions,
            href: link({ attribution: name }),
          }))}
        />
        <Ranking
          title="Most sessions"
          rows={data.users
            .slice(0, 8)
            .map(({ name, sessions }) => ({ name, count: sessions, href: userLink({ id: name, email: null }) }))}
        />
        <Ranking
          title="Most used tools"
          rows={data.tools.slice(0, 8).map((tool) => ({ ...tool, href: link({ tool: tool.name }) }))}
        />
      </div>
    </div>
  )
}
