import { once } from 'node:events'
import { writeFileSync } from 'node:fs'
import { createServer } from 'node:http'
import { join } from 'node:path'
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { StoreError } from '../../core/store/database.ts'
import { openStore } from '../../core/store/store.ts'
import { startClickhouse } from '../support/clickhouse-server.ts'
import { runCommand, startProduct } from '../support/product.ts'
import { freePort, scratchDirectory } from '../support/scratch.ts'
import { officeSession } from '../support/sessions.ts'

/** Stands in for a server that gives its version if asked without settings, and answers all else with one error. */
async function standIn(version, kind, port = 0) {
  const server = createServer(async (request, reply) => {
    const statement = Buffer.concat(await request.toArray()).toString()
    if (statement.includes('version()') && !request.url.includes('async_insert'))
      reply.end(`${JSON.stringify({ version })}\n`)
    else reply.writeHead(500).end(`Code: 1. DB::Exception: No. (${kind}) (version ${version})`)
  })
  await once(server.listen(port, '127.0.0.1'), 'listening')
  onTestFinished(() => server.close().closeAllConnections())
  return `http://audit:SECRET@127.0.0.1:${server.address().port}/audit`
}

async function failureOf(clickhouseUrl, cluster = undefined) {
  const store = await openStore({ clickhouseUrl, cluster })
  return store
    .prepare()
    .catch((error) => error)
    .finally(store.close)
}

async function serveCollector(url) {
  const env = { AUDIT_DATA_DIR: scratchDirectory(), AUDIT_COLLECTOR_PORT: String(await freePort()) }
  return runCommand(['serve', '--role', 'collector'], { ...env, AUDIT_CLICKHOUSE_URL: url })
}

test('an old server stops the start with one sentence', async () => {
  const { code, stderr } = await serveCollector(await standIn('25.8.11.66', 'UNKNOWN_SETTING'))
  expect(code).toBe(1)
  expect(stderr).toMatch(/^ClickHouse at http:\/\/127[\d.:]+ is version 25\.8, and .* needs 26\.2 or later.*\.\n$/)
})

test.each([
  ['25.12.1.1', 'UNKNOWN_SETTING', /is version 25\.12/],
  ['26.1.3.52', 'UNKNOWN_SETTING', /is version 26\.1,/],
  ['26.2.1.1', 'UNKNOWN_SETTING', /refused a statement or setting \(UNKNOWN_SETTING\)/],
  ['26.10.1.1', 'SETTING_CONSTRAINT_VIOLATION', /refused the user/],
  ['27.1.1.1', 'CLUSTER_DOESNT_EXIST', /AUDIT_CLICKHOUSE_CLUSTER/],
])('version %s answering %s is a refusal', async (version, kind, sentence) => {
  const error = await failureOf(await standIn(version, kind))
  expect(error).not.toBeInstanceOf(StoreError)
  expect(error.message).toMatch(sentence)
})

test('every listed node of a cluster must be new enough', async () => {
  const nodes = [await standIn('26.7.1.1', 'UNKNOWN_SETTING'), await standIn('25.3.1.1', 'UNKNOWN_SETTING')]
  expect((await failureOf(nodes[0], { name: 'pair', nodes })).message).toContain('is version 25.3')
})

test.each(['MEMORY_LIMIT_EXCEEDED', 'TOO_MANY_SIMULTANEOUS_QUERIES', 'KEEPER_EXCEPTION', 'TABLE_IS_READ_ONLY'])(
  '%s is an outage',
  async (kind) => expect(await failureOf(await standIn('26.7.1.1', kind))).toBeInstanceOf(StoreError),
)

describe('with a real server', () => {
  let server = null
  const as = (login) => server.url().replace('//', `//${login}@`)

  beforeAll(async () => {
    const config = join(scratchDirectory(), 'config.xml')
    const user = (name, profile, rest = '') =>
      `<${name}><password></password><profile>${profile}</profile>${rest}</${name}>`
    const granted = (name, ...grants) =>
      user(name, 'default', `<grants>${grants.map((grant) => `<query>GRANT ${grant}</query>`).join('')}</grants>`)
    writeFileSync(
      config,
      `<clickhouse><users_config>${config}</users_config>
        <profiles><default/><locked><readonly>1</readonly></locked></profiles><users>
        ${user('default', 'default')}${user('locked', 'locked')}
        ${granted('reader', 'SELECT ON audit.*')}${granted('owner', 'ALL ON audit.*', 'TABLE ENGINE ON *')}
      </users></clickhouse>`,
    )
    server = await startClickhouse([`--config-file=${config}`])
    // The rights that the docs list are enough to create the database and the schema.
    expect(await failureOf(as('owner'))).toBeUndefined()
  })
  afterAll(() => server?.kill())

  test.each([
    ['a wrong password', () => as('owner:wrong'), 'AUTHENTICATION_FAILED'],
    ['a read-only profile', () => as('locked'), 'READONLY'],
    ['no right to create the database', () => `${as('reader')}2`, 'ACCESS_DENIED'],
  ])('%s is a refusal', async (_name, url, kind) => {
    expect((await failureOf(url())).message).toContain(`refused the user in AUDIT_CLICKHOUSE_URL (${kind})`)
  })

  test('a user who may read a current schema but not write stops the service', async () => {
    const { code, stderr } = await serveCollector(as('reader'))
    expect(code).toBe(1)
    expect(stderr).toMatch(/^ClickHouse refused the user .*ACCESS_DENIED/m)
  })

  test('a refusal after an outage stops the service, and the journal keeps what it took', async () => {
    const port = await freePort()
    const product = await startProduct(
      { AUDIT_CLICKHOUSE_URL: `http://audit:SECRET@127.0.0.1:${port}/audit` },
      'collector',
    )
    onTestFinished(product.kill)
    const session = officeSession()
    expect((await product.post(session.turn().query({}))).status).toBe(200)
    expect((await fetch(`${product.collectorUrl}/readyz`)).status).toBe(200)
    expect(product.process.output.stderr).toContain('Starting without ClickHouse')

    await standIn('25.3.6.56', 'UNKNOWN_SETTING', port)
    const { code, stderr } = await product.process.ended
    expect(code).toBe(1)
    expect(stderr).toMatch(/^ClickHouse at .* is version 25\.3/m)
    expect(stderr).not.toContain('SECRET')

    product.env.AUDIT_CLICKHOUSE_URL = server.url()
    await product.start()
    await expect
      .poll(() => server.sql('SELECT summary FROM inbox'))
      .toEqual([{ summary: expect.stringContaining(session.id) }])
  })
})
