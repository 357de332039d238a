import { setTimeout as sleep } from 'node:timers/promises'
import { expect, onTestFinished, test } from 'vitest'
import { blocks } from '../../cli/demo/agents/agent-session.ts'
import { sendError, startAgentsService } from '../../cli/demo/agents/service.ts'
import { Workspace } from '../../cli/demo/agents/workspace.ts'
import { Random } from '../../cli/demo/random.ts'
import { DAY } from '../../core/clock.ts'
import { connectorKey } from '../../core/model/connector-key.ts'
import { startClickhouse } from '../support/clickhouse-server.ts'
import { connectorFor, untilCaughtUp } from '../support/connector.ts'
import { startProduct } from '../support/product.ts'
import { configFile } from '../support/service.ts'

const SEED = Number(process.env.AUDIT_TEST_SEED ?? 1)
const PHASES = 4

test(`through paging, 429s, 5xx, late and queued events, deletions and kills on two nodes, every event counts once (seed ${SEED})`, {
  timeout: 600_000,
}, async () => {
  const [random, faults] = [new Random(SEED), new Random(-SEED)]
  const workspace = new Workspace(Date.now() - 40 * DAY)
  const [agent, environment, store] = [
    workspace.agent('Analyst'),
    workspace.environment('Lab', []),
    workspace.store('Notes'),
  ]
  const [api, server] = await Promise.all([startAgentsService(workspace), startClickhouse()])
  const met = { 429: 0, 500: 0, cut: 0, late: 0, queued: 0, kill: 0 }
  const [later, deleted] = [[], []]
  let onRequest = null
  api.pageSize = 7
  api.intercept = (request, reply) => {
    onRequest?.(request)
    if (!faults.chance(0.08)) return false
    const fault = faults.pick([429, 429, 500, 500, 'cut'])
    met[fault]++
    if (fault === 'cut') reply.destroy()
    else sendError(reply.setHeader('retry-after-ms', '20'), fault, 'api_error')
    return true
  }

  function work(one) {
    one.prompt('Work')
    one.useTool('bash', {}, 'Done')
    if (random.chance(0.4)) one.delegate('Helper', 'Help', (child) => child.useTool('read', {}, 'Read') ?? 'Helped')
    if (random.chance(0.5))
      workspace.remember(store, `/${random.between(1, 3)}.md`, 'Note', {
        type: 'session_actor',
        session_id: one.session.id,
      })
    one.reply('Finished')
    one.idle()
    if (random.chance(0.5)) {
      const at = one.events.length - random.between(2, 6)
      const [late] = one.events.splice(at, 1)
      later.push(() => met.late++ + one.events.splice(at, 0, late))
    }
    if (random.chance(0.4)) {
      const queued = { id: workspace.id('sevt'), type: 'user.message', content: blocks('Next'), processed_at: null }
      one.events.push(queued)
      met.queued++
      later.push(() => (random.chance(0.7) ? Object.assign(queued, { processed_at: workspace.time() }) : one.archive()))
    }
  }
  const open = () => workspace.sessions.filter(({ session }) => !session.archived_at)
  for (const one of random.several(4, () => workspace.session(agent, environment))) work(one)
  for (const reveal of later.splice(0)) reveal()
  workspace.sessions[0].archive()

  const env = {
    AUDIT_CLICKHOUSE_URL: server.url(),
    AUDIT_SIGNING_KEY: 'the same on every query node, for tests',
    AUDIT_CONFIG: configFile({ connectors: [connectorFor(api)] }),
  }
  const nodes = [await startProduct(env), await startProduct(env)]
  onTestFinished(() => Promise.all([...nodes.map((node) => node.kill()), server.kill(), api.close()]))
  await untilCaughtUp(nodes[0])

  for (let phase = 0; phase < PHASES; phase++) {
    workspace.micros = Math.max(workspace.micros, Date.now() * 1000)
    for (const one of [workspace.session(agent, environment), ...open().filter(() => random.chance(0.5))]) work(one)
    if (phase % 2 === 0) {
      // Both die in the middle of a list, since either may be the active one. The other then starts first.
      await new Promise((resolve) => {
        onRequest = ({ url }) => url.includes('/events') && url.includes('page=') && resolve()
      })
      await Promise.all(nodes.map((node) => node.kill()))
      met.kill++
      await Promise.all(nodes.reverse().map((node) => node.start()))
    } else await sleep(random.between(500, 2000))
    for (const reveal of later.splice(0)) reveal()
    if (phase !== 1) continue
    await untilCaughtUp(nodes[0])
    deleted.push(workspace.sessions.shift(), ...workspace.sessions.splice(workspace.sessions.indexOf(open()[0]), 1))
  }
  await untilCaughtUp(nodes[0])

  expect(Math.min(...Object.values(met)), JSON.stringify(met)).toBeGreaterThan(0)
  const events = await nodes[1].recordEvents()
  const sessions = [...workspace.sessions, ...deleted]
  const expected = sessions.flatMap((one) =>
    [one, ...one.children].flatMap((thread) => thread.events.map(({ id }) => connectorKey(`${one.session.id}/${id}`))),
  )
  const read = events.filter(({ type, possible_gap }) => type !== 'resource_change' && !possible_gap)
  expect(read.map(({ id }) => id).sort()).toEqual(expected.sort())
  expect(
    events
      .filter(({ kind }) => kind === 'memory')
      .map(({ version_id }) => version_id)
      .sort(),
  ).toEqual(workspace.memoryVersions.map(({ id }) => id))
  expect(
    events
      .filter(({ action }) => action === 'deleted')
      .map(({ session_id }) => session_id)
      .sort(),
  ).toEqual(deleted.map(({ session }) => session.id).sort())
  expect(events.filter(({ possible_gap }) => possible_gap)).toMatchObject([{ session_id: deleted[1].session.id }])
  for (const one of sessions) {
    const upstream = [one, ...one.children].flatMap((thread) => thread.events)
    const { turns, usage } = await nodes[0].transcript(one.session.id)
    const count = (type) => upstream.filter((event) => event.type === type).length
    expect(turns).toHaveLength(count('user.message'))
    expect(turns.flatMap(({ steps }) => steps).filter(({ type }) => type === 'tool_call')).toHaveLength(
      count('agent.tool_use'),
    )
    expect(usage.input).toBe(upstream.reduce((sum, event) => sum + (event.model_usage?.input_tokens ?? 0), 0))
  }
  expect(await nodes[0].get('/api/v1/integrity')).toMatchObject({ ok: true, faults: [] })
})
