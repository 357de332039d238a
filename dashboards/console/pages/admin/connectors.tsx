import type { VNode } from 'preact'
import { useState } from 'preact/hooks'
import type { ConnectorStatus } from '../../../../query/connectors/status.ts'
import { api, post } from '../../api.ts'
import { Badge, Time } from '../../parts/labels.tsx'
import { ActionButton, type Column, Table } from '../../parts/states.tsx'
import { count, plural, sentence } from '../../words.ts'

const STATE_TONES = { starting: 'info', backfilling: 'info', running: 'good', retrying: 'warn', paused: 'bad' } as const

function lagLine(seconds: number): string {
  if (seconds < 120) return `${Math.round(seconds)} s`
  return seconds < 7200 ? `${Math.round(seconds / 60)} min` : `${count(Math.round(seconds / 3600))} h`
}

function TestButton({ name }: { name: string }): VNode {
  const [isTested, setTested] = useState(false)
  async function test(): Promise<void> {
    const { error } = await post<{ error: string | null }>(api`connectors/${name}/test`)
    setTested(!error)
    if (error) throw new Error(error)
  }
  return <ActionButton work={test}>{isTested ? 'Test passed' : 'Test'}</ActionButton>
}

const COLUMNS: Column<ConnectorStatus>[] = [
  {
    title: 'Connector',
    kind: 'wide',
    cell: ({ name, type, state, error }) => (
      <>
        <b>{name}</b>
        <div class="small muted">
          {type}
          {error && state !== 'paused' && `. ${error}`}
        </div>
      </>
    ),
  },
  { title: 'State', cell: ({ state }) => <Badge tone={STATE_TONES[state]}>{sentence(state)}</Badge> },
  {
    title: 'Progress',
    kind: 'number',
    cell: ({ sessions, waiting }) => `${plural(sessions, 'session')}, ${count(waiting)} left to read`,
  },
  { title: 'Last caught up', kind: 'tight', cell: ({ caught_up_at }) => <Time at={caught_up_at} /> },
  { title: 'Behind by', kind: 'number', cell: ({ lag_seconds }) => lagLine(lag_seconds) },
  // The key makes the button forget a passed test once the connector fails.
  { title: 'Actions', cell: ({ name, error }) => <TestButton key={error} name={name} /> },
]

export function Connectors({ connectors }: { connectors: ConnectorStatus[] }): VNode | null {
  return connectors.length > 0 ? <Table columns={COLUMNS} items={connectors} /> : null
}

export function PausedConnectors({ connectors }: { connectors: ConnectorStatus[] }): VNode {
  return (
    <>
      {connectors
        .filter(({ state }) => state === 'paused')
        .map(({ name, error }) => (
          <p key={name} class="fault" role="alert">
            <b>The connector {name} is paused.</b> {error} Until it reads again, whatever the service deletes is lost.
          </p>
        ))}
    </>
  )
}
