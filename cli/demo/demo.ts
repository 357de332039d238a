import { setTimeout as sleep } from 'node:timers/promises'
import { readSettings } from '../../core/settings/environment.ts'
import { postExport } from '../collector-client.ts'
import { Progress } from '../progress.ts'
import { startServices } from '../services.ts'
import { type DemoSession, demoWeek } from './week.ts'
import { encodeExport } from './wire.ts'

export interface Demo {
  collectorUrl: string
  queryUrl: string
  adminToken: string
  sessions: number
  records: number
  /** The id of a session worth reading. */
  example: string
  stop(): Promise<void>
}

/** Starts both services and plays the week through them. Their clock follows the story, and then returns to now. */
export async function startDemo(directory: string): Promise<Demo> {
  const settings = readSettings({
    AUDIT_DATA_DIR: directory,
    AUDIT_COLLECTOR_PORT: '0',
    AUDIT_QUERY_PORT: '0',
    AUDIT_TRUST_PROXY: '127.0.0.1',
    AUDIT_LOG_LEVEL: 'error',
  })
  const week = demoWeek(Date.now())
  let storyTime = week[0]?.pane.start
  const {
    collectorUrl = '',
    queryUrl = '',
    secrets,
    stop,
  } = await startServices(settings, 'all', () => storyTime ?? Date.now())

  async function play({ pane, turns }: DemoSession): Promise<void> {
    const headers = { authorization: `Bearer ${secrets.ingestToken}`, 'x-forwarded-for': pane.person.address }
    const encoding = pane.signIn === 'provider' ? 'protobuf' : 'json'
    for (const turn of turns) {
      storyTime = Math.max(...turn.map(({ end }) => end))
      await Promise.all(turn.map((record) => postExport(collectorUrl, headers, encodeExport([record], encoding))))
    }
  }

  try {
    const progress = new Progress()
    for (const [index, session] of week.entries()) {
      progress.show(`Sent ${index} of ${week.length} sessions`)
      await play(session)
    }
    progress.clear()
    storyTime = undefined
    await untilListed(queryUrl, secrets.adminToken, week.at(-1)?.id ?? '')
  } catch (error) {
    await stop()
    throw error
  }
  const example = week.findLast(({ pane, turns }) => pane.signIn === 'managed' && turns.length > 1)?.id ?? ''
  const records = week.flatMap(({ turns }) => turns.flat()).length
  return { collectorUrl, queryUrl, adminToken: secrets.adminToken, sessions: week.length, records, example, stop }
}

async function untilListed(queryUrl: string, token: string, session: string): Promise<void> {
  const headers = { authorization: `Bearer ${token}` }
  while ((await fetch(`${queryUrl}/api/v1/sessions/${session}`, { headers })).status === 404) await sleep(100)
}
