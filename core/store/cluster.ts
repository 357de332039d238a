import type { Cluster } from '../settings/environment.ts'

/** A statement, and whether it must be sent to every node. */
export type Placed = [sql: string, where: 'here' | 'every node']

// Only `records` is sharded, because it holds most of the data. The ledger must stay in one place to keep its order,
// and the other tables are small.
const SHARDED: Record<string, string> = { records: 'cityHash64(session_id)' }

/**
 * A replica refuses reads unless it has the part that each partition's last quorum write made. A deletion can empty that
 * part, and ClickHouse would then remove it. An empty part that is kept goes away in the next merge.
 */
export const KEEP_EMPTY_PARTS = 'remove_empty_parts = 0'

export function clusterSettings({ nodes }: Cluster): Record<string, string | number> {
  const sharding = {
    distributed_foreground_insert: 1,
    // Subqueries run on the initiating node and their results are sent to the shards, so that no shard evaluates one
    // against its own local tables.
    prefer_global_in_and_join: 1,
    distributed_product_mode: 'global',
    optimize_skip_unused_shards: 1,
  }
  // A write succeeds once a majority of replicas have it, and a replica that is missing such a write refuses reads.
  const replication = {
    insert_quorum: 'auto',
    insert_quorum_parallel: 0,
    select_sequential_consistency: 1,
    // A replicated table would drop rows that equal an earlier insert, even if that one has been deleted since.
    deduplicate_insert: 'disable',
    deduplicate_insert_select: 'disable',
  }
  return nodes.length > 0 ? sharding : { ...sharding, ...replication }
}

/** Translates a statement written for a single server into the statements to run on the cluster. */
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
    /ENGINE = (\w*MergeTree)(?:\((.*?)\))?([\s\S]*)/,
    (_all, engine: string, own: string | undefined, clauses: string) =>
      `ENGINE = Replicated${engine}(${replica}${own ? `, ${own}` : ''})${clauses}` +
      `${/\bSETTINGS\b/.test(clauses) ? ',' : ' SETTINGS'} ${KEEP_EMPTY_PARTS}`,
  )
  const isCreate = verb !== 'ALTER TABLE'
  // Replication carries a mutation, a column or an index to the table's other replicas. It carries nothing to another
  // shard, and no change of a setting.
  const isForAll = isCreate || key || /^\s+(MODIFY|RESET) SETTING\b/.test(rest)
  const statement = `${verb} ${local}${isForAll ? everywhere : ''}${isReplicated && isCreate ? replicated : rest}`
  const placed: Placed[] = [[statement, key && !isReplicated ? 'every node' : 'here']]
  // The table that spans the shards has its own list of columns.
  if (key && /^\s+(ADD|DROP|RENAME) COLUMN\b/.test(rest)) placed.push([`${verb} ${table}${everywhere}${rest}`, 'here'])
  if (key && isCreate)
    placed.push([
      `${verb} ${table}${everywhere} AS ${local} ENGINE = Distributed('${name}', currentDatabase(), ${local}, ${key})`,
      'here',
    ])
  return placed
}
