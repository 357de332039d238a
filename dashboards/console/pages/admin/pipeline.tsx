import type { VNode } from 'preact'
import { useEffect, useState } from 'preact/hooks'
import type { Pipeline } from '../../../../query/api/routes/administration.ts'
import type { ConnectorStatus } from '../../../../query/connectors/status.ts'
import type { SinkStatus } from '../../../../query/sinks/status.ts'
import { api, post } from '../../api.ts'
import { useGet, useList } from '../../loading.ts'
import { Badge, Tile, Time } from '../../parts/labels.tsx'
import { ActionButton, type Column, Empty, Loaded, PagedTable, Table } from '../../parts/states.tsx'
import { count, plural, sentence } from '../../words.ts'
import { Connectors, PausedConnectors } from './connectors.tsx'

const REFRESH_MS = 5000
const STATE_TONES = { running: 'good', retrying: 'warn', paused: 'bad' } as const
const megabytes = (bytes: number): string =>
  `${(bytes / 2 ** 20).toLocaleString(undefined, { maximumFractionDigits: 1 })} MB`

function useRefresh(reload: () => void): void {
  useEffect(() => {
    const timer = setInterval(reload, REFRESH_MS)
    return () => clearInterval(timer)
  })
}

const COLLECTORS: Column<Pipeline['collectors'][number]>[] = [
  {
    title: 'Collector',
    kind: 'wide',
    cell: ({ node, url }) => (
      <>
        <code>{node}</code>
        <div class="small muted">{url}</div>
      </>
    ),
  },
  {
    title: 'State',
    cell: ({ silent }) => <Badge tone={silent ? 'bad' : 'good'}>{silent ? 'Silent' : 'Running'}</Badge>,
  },
  { title: 'Last heard from', kind: 'tight', cell: ({ at }) => <Time at={at} /> },
  {
    title: 'Waiting in its journal',
    kind: 'number',
    cell: (beat) => `${megabytes(beat.journal_bytes)} of ${megabytes(beat.journal_limit_bytes)}`,
  },
]

export function PipelineHealth(): VNode {
  const pipeline = useGet<Pipeline>(api`pipeline`)
  const connectors = useGet<{ data: ConnectorStatus[] }>(api`connectors`)
  useRefresh(pipeline.reload)
  useRefresh(connectors.reload)
  return (
    <Loaded from={pipeline}>
      {({ sequence, waiting_records, lag_seconds, store, version, collectors }) => (
        <>
          <PausedConnectors connectors={connectors.data?.data ?? []} />
          <div class="tiles">
            <Tile name="Events in the ledger" value={count(sequence)} />
            <Tile name="Waiting to be numbered" value={count(waiting_records)} />
            <Tile name="Delay" value={`${lag_seconds.toFixed(1)} s`} />
            <Tile name="ClickHouse" value={sentence(store)} />
            <Tile name="Version" value={version} />
          </div>
          {collectors.length > 0 ? (
            <Table columns={COLLECTORS} items={collectors} />
          ) : (
            <Empty title="No collector has reported" />
          )}
          <Loaded from={connectors}>{({ data }) => <Connectors connectors={data} />}</Loaded>
        </>
      )}
    </Loaded>
  )
}

function SinkActions({ sink: { name, refused } }: { sink: SinkStatus }): VNode {
  const [isTested, setTested] = useState(false)
  async function test(): Promise<void> {
    const { error } = await post<{ error: string | null }>(api`sinks/${name}/test`)
    setTested(!error)
    if (error) throw new Error(error)
  }
  return (
    <div class="row">
      <ActionButton work={test}>{isTested ? 'Test passed' : 'Test'}</ActionButton>
      {refused > 0 && <ActionButton work={() => post(api`sinks/${name}/resend`)}>Send again</ActionButton>}
    </div>
  )
}

const SINKS: Column<SinkStatus>[] = [
  {
    title: 'Sink',
    kind: 'wide',
    cell: ({ name, type, content, error }) => (
      <>
        <b>{name}</b>
        <div class="small muted">
          {type}, {content ? 'with' : 'without'} content{error && `. ${error}`}
        </div>
      </>
    ),
  },
  { title: 'State', cell: ({ state }) => <Badge tone={STATE_TONES[state]}>{sentence(state)}</Badge> },
  {
    title: 'Behind by',
    kind: 'number',
    cell: (sink) => `${plural(sink.lag_events, 'event')}, ${Math.round(sink.lag_seconds)} s`,
  },
  { title: 'Set aside', kind: 'number', cell: ({ refused }) => count(refused) },
  { title: 'Actions', cell: (sink) => <SinkActions sink={sink} /> },
]

export function Sinks(): VNode {
  const list = useList<SinkStatus>(api`sinks`)
  useRefresh(list.reload)
  const empty = (
    <Empty title="No sinks">
      Add them to the config file to push events to Splunk, Sentinel, Elastic, syslog or OTLP. A SIEM can also pull,
      with a key.
    </Empty>
  )
  return <PagedTable list={list} columns={SINKS} empty={empty} />
}
