import { readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { parse } from 'yaml'
import { startDemo } from '../../cli/demo/demo.ts'
import { startClickhouse } from '../support/clickhouse-server.ts'
import { startReceiver } from '../support/receivers.ts'
import { scratchDirectory } from '../support/scratch.ts'
import { configFile } from '../support/service.ts'

const FOLDER = new URL('../../dashboards/grafana/', import.meta.url)
const read = (path) => readFileSync(new URL(path, FOLDER), 'utf8')
const [source] = parse(read('provisioning/datasources/agent-audit.yaml')).datasources
const panels = readdirSync(new URL('dashboards', FOLDER)).flatMap(
  (file) => JSON.parse(read(`dashboards/${file}`)).panels,
)

let [server, demo, receiver] = []
beforeAll(async () => {
  const [config, users] = ['config.xml', 'users.xml'].map((name) => join(scratchDirectory(), name))
  writeFileSync(config, `<clickhouse><users_config>${users}</users_config></clickhouse>`)
  const owner = '<default><password/><profile>default</profile><access_management>1</access_management></default>'
  writeFileSync(
    users,
    read('clickhouse-user.xml').replace('<users>', `<users>${owner}`).replace('<profiles>', '<profiles><default/>'),
  )
  process.env.GRAFANA_CLICKHOUSE_PASSWORD = 'for-grafana'
  ;[server, receiver] = await Promise.all([startClickhouse([`--config-file=${config}`]), startReceiver('splunk')])
  demo = await startDemo(scratchDirectory(), {
    AUDIT_CLICKHOUSE_URL: server.url(),
    AUDIT_CONFIG: configFile({ sinks: [receiver.sink] }),
  })
})
afterAll(async () => {
  await demo?.stop()
  await Promise.all([server?.kill(), receiver?.close()])
})

/** As the plugin would ask: as its own user, with a time limit. */
async function asGrafana(sql) {
  const { username: user, defaultDatabase: database } = source.jsonData
  const query = new URLSearchParams({ user, password: 'for-grafana', database, max_execution_time: '60' })
  const reply = await fetch(`http://127.0.0.1:${server.httpPort}/?${query}`, {
    method: 'POST',
    body: `${sql} FORMAT JSON`,
  })
  return reply.ok ? (await reply.json()).data : reply.text()
}

function expandMacros(sql) {
  const to = Math.ceil(Date.now() / 1000)
  return sql
    .replace(/\$__timeFilter\((\w+)\)/g, `$1 >= toDateTime(${to - 30 * 86_400}) AND $1 <= toDateTime(${to})`)
    .replace(/\$__timeInterval\((\w+)\)/g, 'toStartOfInterval(toDateTime($1), INTERVAL 3600 second)')
}

test.each(panels)('the panel $title gives rows', async ({ targets: [{ rawSql, format, datasource }] }) => {
  expect(datasource).toEqual({ type: source.type, uid: source.uid })
  const rows = await asGrafana(expandMacros(rawSql))
  expect(rows).toEqual(expect.arrayContaining([expect.any(Object)]))
  expect(Object.values(rows[0]).some((value) => value !== 0)).toBe(true)
  expect('time' in rows[0]).toBe(format === 0)
})

test("Grafana's user can read no table, and change nothing", async () => {
  const tables = await server.sql("SELECT name FROM system.tables WHERE database = 'audit' AND engine != 'View'")
  expect(tables.length).toBeGreaterThan(5)
  for (const { name } of tables) expect(await asGrafana(`SELECT * FROM ${name}`)).toContain('ACCESS_DENIED')
  expect(await asGrafana('DROP VIEW usage_sessions')).toMatch(/ACCESS_DENIED|READONLY/)
})
