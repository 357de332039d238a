import { join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { Random } from '../../cli/demo/random.ts'
import { DAY } from '../../core/clock.ts'
import { runCommand, startProduct } from '../support/product.ts'
import { scratchDirectory } from '../support/scratch.ts'
import { configFile } from '../support/service.ts'
import { officeSession } from '../support/sessions.ts'
import { everythingShown, rebuild } from '../support/shown.ts'
import { steppingClock } from '../support/stepping-clock.ts'
import { as, SECRET } from '../support/users.ts'

// MODEL_SEEDS=3,4,5 MODEL_ROUNDS=8 tries other and longer sequences.
const SEEDS = (process.env.MODEL_SEEDS ?? '1').split(',').map(Number)
const ROUNDS = Number(process.env.MODEL_ROUNDS ?? 2)
const USERS = ['alice', 'bob', 'carol']
const [CONTENT_DAYS, METADATA_DAYS] = [10, 20]

/**
 * The built product beside a model of what it must keep. Each record has a text of its own, and the model knows whether
 * that text must be there, must be gone, or may be either because retention has been allowed to take it.
 */
class World {
  day = 0
  sessions = []
  records = []
  holds = []
  clock = steppingClock()

  constructor(random) {
    this.random = random
    const retention = { content_days: CONTENT_DAYS, metadata_days: METADATA_DAYS, every_hours: 1000 }
    this.env = {
      ...this.clock.env,
      AUDIT_SECRET: SECRET,
      AUDIT_CONFIG: configFile({ retention }),
      AUDIT_TRUST_PROXY: '127.0.0.1',
    }
  }

  get now() {
    return Date.now() + this.day * DAY
  }

  call(path, json, method = 'POST') {
    return this.product.request(`/api/v1/${path}`, { json, method })
  }

  isHeld(session) {
    return this.holds.some((hold) => hold.session === session || session.senders.has(hold.user))
  }

  /** Whether a hold may cover the session through a log's evidence, which the model does not follow. */
  mayBeHeld(session) {
    return this.isHeld(session) || this.holds.some(({ user }) => user)
  }

  async send(turn, kind, sender) {
    const { session } = turn
    const text = `text-${this.records.length}-end`
    const [at, call] = [
      this.random.between(0, 50),
      { tool_name: 'read', 'tool.id': `call-${this.random.between(1, 2)}` },
    ]
    const body = {
      prompt: () => turn.query({ 'user.message': `${text} 4111 1111 1111 1111` }, { at }),
      tool: () => turn.tool({ ...call, 'tool.input': text }, { at }),
      clash: () =>
        turn.tool({ tool_name: text.length, 'tool.input': text, cost: at }, { at, spanId: 'c1a5c1a5c1a5c1a5' }),
      log: () => session.log('office_agent.tool_result', { ...call, 'tool.input': text }, { at, traceId: turn.id }),
      orphan: () => turn.tool({ 'session.id': undefined, 'tool.input': text }, { at }),
    }[kind]()
    const headers = sender ? as(sender, this.now) : { 'x-forwarded-for': `192.0.2.${this.random.between(1, 2)}` }
    expect((await this.product.post(body, headers)).status).toBe(200)
    if (sender) session.senders.add(sender)
    this.records.push({ text, turn, body, headers, day: this.day, fate: turn.isErased ? 'gone' : 'kept' })
  }

  async newTurn(session) {
    const turn = { ...session.turn(), session, isErased: false }
    session.turns.push(turn)
    if (this.random.chance(0.4)) await this.send(turn, 'orphan', session.user)
    await this.send(turn, this.random.pick(['prompt', 'tool']), session.user)
  }

  /** The sessions to which the model still adds. Once retention may have taken a record, its ids are new again. */
  get fresh() {
    return this.sessions.filter((session) => this.day - session.day < METADATA_DAYS && !session.isClosed)
  }

  expire(day) {
    for (const record of this.records) {
      const { session } = record.turn
      if (this.isHeld(session)) continue
      if (day - record.day > CONTENT_DAYS && record.fate === 'kept')
        record.fate = this.mayBeHeld(session) ? 'either' : 'gone'
      if (day - record.day > METADATA_DAYS) Object.assign(session, { isClosed: true, senders: new Set() })
    }
  }

  async restart() {
    await this.product.kill()
    await this.product.start()
    await this.product.settle()
    await this.retain(this.day)
  }

  async retain(day) {
    await this.product.settle()
    expect((await this.call('retention/runs', {})).status).toBe(200)
    this.expire(day)
  }
}

const withSession = (act) => async (world) => {
  if (world.fresh.length > 0) await act(world, world.random.pick(world.fresh))
}

/** Each action with the number of times that it happens in a round. */
const ACTIONS = {
  session: [
    4,
    async (world) => {
      const user = world.random.pick([...USERS, null, null])
      const session = { ...officeSession(), user, day: world.day, turns: [], senders: new Set() }
      world.sessions.push(session)
      await world.newTurn(session)
    },
  ],
  turn: [3, withSession((world, session) => world.newTurn(session))],
  late: [
    10,
    withSession((world, session) => {
      const { random } = world
      const kind = random.pick(['prompt', 'tool', 'clash', 'log', 'orphan'])
      return world.send(random.pick(session.turns), kind, random.pick([session.user, session.user, null, 'bob']))
    }),
  ],
  resend: [
    3,
    withSession(async (world, session) => {
      const { body, headers } = world.random.pick(world.records.filter(({ turn }) => turn.session === session))
      await world.product.post(body, headers)
    }),
  ],
  importLog: [
    2,
    withSession(async (world, session) => {
      const { random } = world
      const key = random.chance(0.3) ? { session_id: session.id } : { ip: `192.0.2.${random.between(1, 2)}` }
      const time = new Date(world.now - random.pick([0.001, 0.5, 3]) * DAY).toISOString()
      await world.product.importLog([{ time, email: `${random.pick(USERS)}@demo.example`, ...key }])
    }),
  ],
  review: [
    3,
    withSession(async (world, session) => {
      const [path, body] = world.random.pick([
        ['reviews', { status: world.random.pick(['cleared', 'escalated']), comment: 'Seen.' }],
        ['assignments', { user: 'dave@demo.example', reason: 'Said so.' }],
      ])
      await world.call(`sessions/${session.id}/${path}`, body)
    }),
  ],
  decide: [
    1,
    async (world) => {
      const [finding] = await world.product.all('/api/v1/findings?status=open')
      if (finding) await world.call(`findings/${finding.id}/decisions`, { status: 'dismissed', note: 'A test card.' })
    },
  ],
  hold: [
    2,
    withSession(async (world, session) => {
      await world.product.settle()
      const user = world.random.chance(0.25) ? world.random.pick(USERS) : undefined
      const reply = await world.call('holds', {
        reason: 'Inquiry.',
        ...(user ? { user: `oid-${user}` } : { session_id: session.id }),
      })
      world.holds.push({ id: (await reply.json()).id, user, session: user ? null : session })
    }),
  ],
  release: [
    1,
    async (world) => {
      const hold = world.holds.shift()
      if (hold) expect((await world.call(`holds/${hold.id}`, undefined, 'DELETE')).status).toBe(204)
    },
  ],
  erase: [
    3,
    withSession(async (world, session) => {
      const turn = world.random.chance(0.5) ? world.random.pick(session.turns) : undefined
      // A sender whose record is still on its way is not yet known to be in the session, and so cannot hold it.
      if (world.holds.some(({ user }) => user)) await world.product.settle()
      const { status } = await world.call('redactions', { session_id: session.id, turn_id: turn?.id, reason: 'Asked.' })
      expect(world.isHeld(session) ? [409] : world.mayBeHeld(session) ? [201, 409] : [201]).toContain(status)
      if (status !== 201) return
      for (const erased of turn ? [turn] : session.turns) erased.isErased = true
      for (const record of world.records) if (record.turn.isErased) record.fate = 'gone'
    }),
  ],
  clockBlip: [
    1,
    withSession(async (world, session) => {
      await world.clock.set((world.day + world.random.pick([90, -90])) * DAY)
      await world.newTurn(session)
      await world.clock.set(world.day * DAY)
    }),
  ],
  kill: [1, (world) => world.restart()],
}

/** These end each round in turn. */
const UPHEAVALS = [
  async function daysPass(world) {
    await world.product.settle()
    await world.product.kill()
    world.day += 12
    await world.clock.set(world.day * DAY)
    await world.product.start()
    await world.retain(world.day)
  },
  async function restore(world) {
    await world.product.settle()
    const file = join(scratchDirectory(), 'audit.backup.gz')
    expect(await world.product.run('backup', file)).toMatchObject({ code: 0 })
    await world.product.kill()
    const env = { ...world.env, AUDIT_DATA_DIR: scratchDirectory() }
    expect(await runCommand(['restore', file], env)).toMatchObject({ code: 0 })
    world.product = await startProduct(env)
    await UPHEAVALS[0](world)
  },
]

async function check(world) {
  const { product } = world
  await product.settle()
  expect(await product.get('/api/v1/integrity')).toMatchObject({ faults: [], warnings: [] })
  const shown = await everythingShown(
    product,
    USERS.map((user) => `oid-${user}`),
  )
  const text = JSON.stringify(shown)
  const wrong = world.records.filter((record) => record.fate === (text.includes(record.text) ? 'gone' : 'kept'))
  expect(wrong.map(({ text, fate }) => `${text} should be ${fate}`)).toEqual([])
  expect(await rebuild(product)).toBe(0)
  expect(
    await everythingShown(
      product,
      USERS.map((user) => `oid-${user}`),
    ),
  ).toEqual(shown)
  for (const { session_id } of shown.sessions.data.slice(0, 3))
    expect((await product.request(`/api/v1/sessions/${session_id}/bundle`)).status).toBe(200)
}

test.each(SEEDS)(
  'seed %d: held content is whole, erased content is gone, and all is proven',
  { timeout: ROUNDS * 90_000 },
  async (seed) => {
    const world = new World(new Random(seed))
    world.product = await startProduct(world.env)
    onTestFinished(() => world.product.kill())
    const bag = Object.values(ACTIONS).flatMap(([times, act]) => Array(times).fill(act))
    for (let round = 0; round < ROUNDS; round++) {
      await ACTIONS.session[1](world)
      const order = bag.map((act) => [world.random.between(0, 1e9), act]).sort(([a], [b]) => a - b)
      for (const [, act] of order) await act(world)
      await UPHEAVALS[round % UPHEAVALS.length](world)
      await check(world)
    }
    expect(new Set(world.records.map(({ fate }) => fate))).toContain('gone')
  },
)
