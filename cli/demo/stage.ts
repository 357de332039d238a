import { setTimeout as sleep } from 'node:timers/promises'
import type { Environment } from '../../core/settings/config-file.ts'
import { connectorsConfig } from '../../core/settings/connectors-config.ts'
import { readSettings } from '../../core/settings/environment.ts'
import { postExport } from '../collector-client.ts'
import { QueryClient } from '../query-client.ts'
import { startServices } from '../services.ts'
import { startAgentsService } from './agents/service.ts'
import { USER_KEY } from './agents/story.ts'
import { Workspace } from './agents/workspace.ts'
import type { Pane } from './office-session.ts'
import type { Person } from './people.ts'
import { startTenant } from './tenant.ts'
import { type DemoRecord, encodeExport } from './wire.ts'

/** Both real services, running on a clock that the demo sets, so that a week can pass in seconds. */
export interface Stage {
  collectorUrl: string
  queryUrl: string
  adminToken: string
  api: QueryClient
  /** What the connector reads, through a stand-in for the service. */
  workspace: Workspace
  /** Sets the services' clock. Undefined switches it back to real time. */
  setTime(time: number | undefined): void
  /** Calls /bootstrap as the pane would, and gives the Authorization header to send with. */
  bootstrap(pane: Pane, as?: Person): Promise<string>
  /** Sends each record in its own request, with the shared token unless `authorization` is given. */
  send(records: DemoRecord[], sender: Pick<Pane, 'person' | 'signIn'>, authorization?: string): Promise<void>
  /** Waits until the sequencer has numbered every record that was sent, and the `polled` ones of the workspace. */
  settle(polled?: number): Promise<void>
  stop(): Promise<void>
}

export async function startStage(directory: string, startTime: number, environment: Environment = {}): Promise<Stage> {
  const tenant = await startTenant()
  const settings = readSettings({
    ...tenant.environment,
    AUDIT_DATA_DIR: directory,
    AUDIT_COLLECTOR_PORT: '0',
    AUDIT_QUERY_PORT: '0',
    AUDIT_TRUST_PROXY: '127.0.0.1',
    AUDIT_LOG_LEVEL: 'error',
    ...environment,
  })
  const workspace = new Workspace(startTime)
  const agents = await startAgentsService(workspace)
  const connector = {
    name: 'agents',
    type: 'managed-agents',
    url: agents.url,
    api_key: agents.apiKey,
    every_seconds: 3,
  }
  settings.config.connectors = connectorsConfig.parse([{ ...connector, user_metadata_key: USER_KEY }])
  settings.config.supervision = { findings_from: 'high', sample_percent: 15 }
  function closeStandIns(): void {
    tenant.close()
    agents.close()
  }
  let storyTime: number | undefined = startTime
  const clock = (): number => storyTime ?? Date.now()
  const services = await startServices(settings, 'all', clock).catch((error: unknown) => {
    closeStandIns()
    throw error
  })
  const { collectorUrl = '', queryUrl = '', secrets } = services
  const api = new QueryClient({ url: queryUrl, token: secrets.adminToken })
  let sent = 0

  async function numbered(): Promise<number> {
    const metrics = await (await fetch(`${queryUrl}/metrics`)).text()
    const counts = metrics.matchAll(
      /^audit_ledger_events_total\{type="(?:prompt|\w+_call|compaction|file_upload|other|resource_change)"\} (\d+)/gm,
    )
    return [...counts].reduce((sum, [, count]) => sum + Number(count), 0)
  }

  return {
    collectorUrl,
    queryUrl,
    adminToken: secrets.adminToken,
    api,
    workspace,
    setTime(time) {
      storyTime = time
    },
    async bootstrap({ person, app }, { id, email, name } = person) {
      const token = await tenant.sign({ oid: id, preferred_username: email, name }, clock())
      const client = { 'x-claude-user-agent': `claude-${app.name}/1.4.2`, 'x-forwarded-for': person.address }
      const reply = await fetch(`${collectorUrl}/bootstrap`, {
        headers: { ...client, authorization: `Bearer ${token}` },
      })
      return ((await reply.json()) as { otlp_headers: string }).otlp_headers.replace('Authorization=', '')
    },
    async send(records, { person, signIn }, authorization = `Bearer ${secrets.ingestToken}`) {
      const headers = { authorization, 'x-forwarded-for': person.address }
      const encoding = signIn === 'provider' ? 'protobuf' : 'json'
      await Promise.all(records.map((record) => postExport(collectorUrl, headers, encodeExport([record], encoding))))
      sent += records.length
    },
    async settle(polled = 0) {
      while ((await numbered()) < sent + polled) await sleep(100)
    },
    stop: () => services.stop().finally(closeStandIns),
  }
}
