import { DAY, SECOND } from '../../core/clock.ts'
import type { Environment } from '../../core/settings/config-file.ts'
import { Progress } from '../progress.ts'
import { tellAgentStory } from './agents/story.ts'
import { gatewayLog, signInLog } from './identity-logs.ts'
import type { DemoSession } from './office-session.ts'
import { person } from './people.ts'
import { playReviews } from './reviews.ts'
import { type Stage, startStage } from './stage.ts'
import { codingWeek, demoWeek, OFFICE_ADDRESS } from './week.ts'

export interface Demo extends Pick<Stage, 'collectorUrl' | 'queryUrl' | 'adminToken' | 'stop'> {
  sessions: number
  records: number
  /** The id of a session worth reading. */
  example: string
}

/** Starts both services and sends them a generated week of traffic. */
export async function startDemo(directory: string, environment: Environment = {}): Promise<Demo> {
  const week = demoWeek(Date.now())
  const stage = await startStage(directory, week[0]?.pane.start ?? 0, environment)
  const coding = codingWeek(week)
  let polled: number
  try {
    for (const { person, records } of coding) {
      stage.setTime(records.at(-1)?.end)
      await stage.send(records, { person, signIn: 'claude' })
    }
    await playWeek(stage, week)
    polled = await playAgents(stage)
  } catch (error) {
    await stage.stop()
    throw error
  }
  const example =
    week.findLast(({ pane, trace }) => pane.signIn === 'managed' && trace === 'token' && pane.app.name === 'word')
      ?.id ?? ''
  return {
    ...stage,
    sessions: week.length + coding.length + stage.workspace.sessions.length,
    records:
      [...week.flatMap(({ turns }) => turns.flat()), ...coding.flatMap(({ records }) => records)].length + polled,
    example,
  }
}

async function playWeek(stage: Stage, week: DemoSession[]): Promise<void> {
  const leaving = (trace: DemoSession['trace']): DemoSession[] => week.filter((session) => session.trace === trace)
  const disputed = leaving('token').findLast(({ turns }) => turns.length > 1)
  const progress = new Progress()
  for (const [index, session] of week.entries()) {
    progress.show(`Sent ${index} of ${week.length} Office sessions`)
    await play(stage, session, session === disputed)
  }
  progress.clear()
  stage.setTime(undefined)
  await stage.settle()

  const logs = { 'gateway.jsonl': gatewayLog(leaving('gateway log')), 'sign-ins.csv': signInLog(leaving('sign-in')) }
  for (const [name, body] of Object.entries(logs)) {
    await stage.api.request('identity-logs', { name }, { method: 'POST', body })
  }
  const unknown = leaving('nothing').at(-1)
  const assignment = { user: unknown?.pane.person.email, reason: 'They confirmed it by phone.' }
  await stage.api.post(`sessions/${unknown?.id}/assignments`, assignment)
  await playReviews(stage)
  const review = { status: 'escalated', comment: 'Two people sent records for this session. Asking IT why.' }
  await stage.api.post(`sessions/${disputed?.id}/reviews`, review)
  await stage.api.post('holds', { user: disputed?.pane.person.email, reason: 'Inquiry into a shared session.' })
  await openCase(stage, week, disputed)
}

/** A case about the people of the disputed session, and about one who shares an address and so is only a candidate. */
async function openCase({ api }: Stage, week: DemoSession[], disputed: DemoSession | undefined): Promise<void> {
  const inOffice = week.find(({ pane }) => pane.person.address === OFFICE_ADDRESS)
  const { id } = await api.post<{ id: string }>('cases', {
    name: 'Shared session (generated)',
    users: [...new Set([disputed?.pane.person.email, person(30).email, inOffice?.pane.person.email])],
    session_ids: [disputed?.id],
    from: new Date((week[0]?.pane.start ?? 0) - DAY).toISOString().slice(0, 10),
  })
  await api.post(`cases/${id}/notes`, {
    note: 'Generated for the demo. Counsel asks for all that these people did this week.',
  })
}

/** Returns how many records the connector makes of the story. */
async function playAgents({ workspace, settle }: Stage): Promise<number> {
  workspace.wait(6 * DAY)
  const run = tellAgentStory(workspace)
  const { agentVersions, environments, stores, memoryVersions, vaults, credentials, sessions } = workspace
  const changes = [agentVersions, environments, stores, memoryVersions, vaults, credentials, sessions].flat().length
  const polled = changes + [run, ...run.children].flatMap(({ events }) => events).length
  await settle(polled)
  return polled
}

/** In a disputed session, the last turn comes with somebody else's token. */
async function play(stage: Stage, { pane, trace, turns }: DemoSession, isDisputed: boolean): Promise<void> {
  stage.setTime(pane.start - 20 * SECOND)
  let authorization = trace === 'token' ? await stage.bootstrap(pane) : undefined
  for (const turn of turns) {
    stage.setTime(Math.max(...turn.map(({ end }) => end)))
    if (isDisputed && turn === turns.at(-1)) authorization = await stage.bootstrap(pane, person(30))
    await stage.send(turn, pane, authorization)
  }
}
