import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { clusterSettings, onCluster } from '../../core/store/cluster.ts'
import { keepEmptyParts } from '../../core/store/empty-parts.ts'
import { bindLiterals } from '../../core/store/literals.ts'
import { MIGRATIONS } from '../../core/store/migrate.ts'
import { connectServer } from '../../core/store/server.ts'
import { clickhouseServer } from '../support/clickhouse-server.ts'
import { scratchDirectory } from '../support/scratch.ts'
import { describeWithTool } from '../support/tools.ts'
import { startZookeeper } from '../support/zookeeper.ts'

const CLUSTER = { name: 'pair', nodes: [] }
const EVERYWHERE = " ON CLUSTER 'pair'"
const placed = (sql) => onCluster(sql, CLUSTER).map(([statement]) => statement)
const heads = (sql) => placed(sql).map((statement) => /^ALTER TABLE \w+( ON CLUSTER)?/.exec(statement)[0].slice(12))

test.each([
  ['ALTER TABLE comments ADD COLUMN a String', ['comments']],
  ['ALTER TABLE inbox DELETE WHERE 0', ['inbox']],
  ['ALTER TABLE inbox MODIFY SETTING remove_empty_parts = 0', ['inbox ON CLUSTER']],
  ['ALTER TABLE records\n  ADD COLUMN a String', ['records_local ON CLUSTER', 'records ON CLUSTER']],
  ['ALTER TABLE records ADD INDEX a sequence TYPE minmax', ['records_local ON CLUSTER']],
])('%j goes to the servers that replication would not reach', (sql, expected) => expect(heads(sql)).toEqual(expected))

// The test server cannot run ON CLUSTER, and has no port for other replicas, so its replicated tables stay read-only.
describeWithTool(['zkServer.sh', 'java'], 'replicated tables, on ZooKeeper', () => {
  let [zookeeper, server] = []
  async function run(sql) {
    for (const statement of placed(sql)) await server.sql(statement.replace(EVERYWHERE, ''))
  }
  const tables = () =>
    server.sql("SELECT name, engine_full FROM system.tables WHERE database = 'audit' AND engine LIKE '%MergeTree'")

  beforeAll(async () => {
    const config = join(scratchDirectory(), 'config.xml')
    ;[zookeeper, server] = await Promise.all([startZookeeper(), clickhouseServer([`--config-file=${config}`])])
    const at = (port) => `<host>127.0.0.1</host><port>${port}</port>`
    writeFileSync(
      config,
      `<clickhouse><zookeeper><node>${at(zookeeper.port)}</node></zookeeper>
        <macros><shard>s1</shard><replica>r1</replica></macros>
        <remote_servers><pair><shard><replica>${at(server.tcpPort)}</replica></shard></pair></remote_servers>
      </clickhouse>`,
    )
    await server.start()
    await server.sql('CREATE DATABASE audit', 'default')
    for (const sql of MIGRATIONS[0]) await run(sql)
  })
  afterAll(() => Promise.all([server?.kill(), zookeeper?.kill()]))

  test('every table is replicated and keeps its empty parts, and only records has replicas by shard', async () => {
    const created = await tables()
    expect(created).toHaveLength(MIGRATIONS[0].filter((sql) => sql.startsWith('CREATE TABLE')).length)
    for (const { engine_full } of created) expect(engine_full).toMatch(/^Replicated.*remove_empty_parts = 0/s)
    const engineOf = (table) => created.find(({ name }) => name === table).engine_full
    expect(engineOf('records_local')).toContain("('/agent-audit/audit/{shard}/records', '{replica}')")
    expect(engineOf('ledger')).toContain("('/agent-audit/audit/ledger', '{shard}-{replica}')")
  })

  test('each statement of the later migrations parses, and runs or fails only on the read-only replica', async () => {
    for (const sql of MIGRATIONS.slice(1).flat().flatMap(placed)) {
      await server.sql(bindLiterals('SELECT formatQuery({sql:String})', { sql }))
      await server
        .sql(sql.replace(EVERYWHERE, ''))
        .catch(({ message }) => expect(message, sql).toMatch(/TABLE_IS_READ_ONLY|mutation because shutdown called/))
    }
    expect(await server.sql('DESCRIBE records')).toContainEqual(expect.objectContaining({ name: 'sent_ms' }))
  })

  test('only a table that was created without the setting is altered to have it', async () => {
    await server.sql("CREATE TABLE older (a UInt8) ENGINE = ReplicatedMergeTree('/agent-audit/older', 'r1') ORDER BY a")
    const commands = []
    const query = (sql, parameters) => server.sql(bindLiterals(sql, parameters))
    await keepEmptyParts({ query, command: async (sql) => commands.push(...placed(sql)) })
    expect(commands).toEqual([`ALTER TABLE older${EVERYWHERE} MODIFY SETTING remove_empty_parts = 0`])
  })

  test("the cluster's settings let equal rows be inserted twice", async () => {
    await server.sql('CREATE TABLE twice (a UInt8) ORDER BY a SETTINGS non_replicated_deduplication_window = 10')
    const connection = connectServer(server.url(), 1)
    const insert = () =>
      connection.insert({ table: 'twice', columns: ['a'] }, Buffer.from('{"a":1}'), clusterSettings(CLUSTER))
    await insert().then(insert).finally(connection.close)
    expect(await server.sql('SELECT count() AS rows FROM twice')).toEqual([{ rows: 2 }])
    await server.sql('DROP TABLE twice')
  })
})
