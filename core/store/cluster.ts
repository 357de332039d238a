import type { Cluster } from '../settings/environment.ts'

/** A statement, and whether it must be sent to every node. */
export type Placed = [sql: string, where: 'here' | 'every node']

// Records are the bulk, so they alone are sharded. The ledger's order needs one place, and the rest is small.
const SHARDED: Record<string, string> = { records: 'cityHash64(session_id)' }

export function clusterSettings({ nodes }: Cluster): Record<string, string | number> {
  const sharding = {
    distributed_foreground_insert: 1,
    // A subquery is answered here and sent along, so that no shard answers it from a copy of its own.
    prefer_global_in_and_join: 1,
    distributed_product_mode: 'global',
    optimize_skip_unused_shards: 1,
  }
  // A write counts once most replicas have it, and a replica that lacks one refuses to answer.
  const replication = {
    insert_quorum: 'auto',
    insert_quorum_parallel: 0,
    select_sequential_consistency: 1,
    insert_deduplicate: 0,
  }
  return nodes.length > 0 ? sharding : { ...sharding, ...replication }
}

/** What a statement that was written for one server means on the cluster. */
export function onCluster(sql: string, { name, nodes }: Cluster): Placed[] {
  const [head, verb, table = ''] = /^\s*(CREATE (?:TABLE|VIEW) IF NOT EXISTS|ALTER TABLE) (\w+)/.exec(sql) ?? []
  if (!head) return [[sql, 'here']]
  const key = SHARDED[table]
  const isReplicated = nodes.length === 0
  const everywhere = isReplicated ? ` ON CLUSTER '${name}'` : ''
  const local = key ? `${table}_local` : table
  // An unsharded table has one set of replicas, which spans all shards.
  const replica = key
    ? `'/agent-audit/{database}/{shard}/${table}', '{replica}'`
    : `'/agent-audit/{database}/${table}', '{shard}-{replica}'`
  const rest = sql.slice(head.length)
  const replicated = rest.replace(
    /ENGINE = (\w*MergeTree)(?:\((.*?)\))?/,
    (_all, engine: string, own?: string) => `ENGINE = Replicated${engine}(${replica}${own ? `, ${own}` : ''})`,
  )
  // Replicas pass a change of rows on by themselves, so it needs sending only to each shard.
  const isCreate = verb !== 'ALTER TABLE'
  const statement = `${verb} ${local}${isCreate || key ? everywhere : ''}${isReplicated && isCreate ? replicated : rest}`
  const placed: Placed[] = [[statement, key && !isReplicated ? 'every node' : 'here']]
  if (key && isCreate)
    placed.push([
      `${verb} ${table}${everywhere} AS ${local} ENGINE = Distributed('${name}', currentDatabase(), ${local}, ${key})`,
      'here',
    ])
  return placed
}
