import type { VNode } from 'preact'
import { ConnectionValues } from '../../parts/connect.tsx'
import { PageHead, Tabs } from '../../parts/labels.tsx'
import { AccessLog, BootstrapLog } from './access-log.tsx'
import { IdentityLogs } from './identity-logs.tsx'
import { Integrity } from './integrity.tsx'
import { Keys } from './keys.tsx'
import { PipelineHealth, Sinks } from './pipeline.tsx'

const TABS: [key: string, name: string, view: () => VNode][] = [
  ['connect', 'Connect', ConnectionValues],
  ['pipeline', 'Pipeline', PipelineHealth],
  ['sinks', 'Sinks', Sinks],
  ['keys', 'Keys', Keys],
  ['identity-logs', 'Identity logs', IdentityLogs],
  ['bootstrap', 'Bootstrap calls', BootstrapLog],
  ['integrity', 'Integrity', Integrity],
  ['access', 'Access log', AccessLog],
]

export function AdminPage({ tab }: { tab: string }): VNode {
  const [current, , View = ConnectionValues] = TABS.find(([key]) => key === tab) ?? ['connect']
  return (
    <>
      <PageHead title="Administration" />
      <div class="stack">
        <Tabs label="Administration" tabs={TABS.map(([key, name]) => [name, `/admin/${key}`, key === current])} />
        <View />
      </div>
    </>
  )
}
