import { Command } from 'commander'
import type { ListedChange } from '../../query/feed/changes.ts'
import { positiveInteger, type Query, QueryClient, type ServiceOptions, withServiceOptions } from '../query-client.ts'
import { readList } from '../read-list.ts'
import { shortTime, table, write, writeJson } from '../terminal.ts'

export function changesCommand(): Command {
  const command = new Command('changes')
    .description('list changes to memories, vaults and other resources, newest first')
    .option('-q, --search <text>', 'only changes whose path or text holds this text')
    .option('--kind <kind>', 'only this kind: memory, memory_store, vault, credential, agent, environment or session')
    .option('--resource <id>', 'only this resource')
    .option('--parent <id>', "only this store's memories, or this vault's credentials")
    .option('--session <id>', 'only what this session changed')
    .option('--action <action>', 'only this action, such as created, modified, deleted, archived or redacted')
    .option('--from <time>', 'only changes made at or after this date or time (UTC)')
    .option('--to <time>', 'only changes made before this date or time (UTC)')
    .option('--mask', 'mask secrets and account numbers')
    .option('--limit <count>', 'how many to list', positiveInteger, 50)
    .option('--cursor <cursor>', 'continue from the next_cursor of an earlier list')
  return withServiceOptions(command, 'print the list as the API gives it, with the texts').action(
    async (options: ServiceOptions & Query & { limit: number }) => {
      const { url, json, limit, search, resource, parent, session, ...rest } = options
      const filter = { ...rest, q: search, resource_id: resource, parent_id: parent, session_id: session }
      const list = await readList<ListedChange>(new QueryClient({ url }), 'changes', filter, limit)
      if (json) return writeJson(list)
      if (list.data.length === 0) return write('No changes.\n')
      await write(table(['TIME (UTC)', 'KIND', 'RESOURCE', 'ACTION', 'BY', 'PATH'], list.data.map(row)))
      if (list.has_more) await write('There are more; raise --limit or add a filter.\n')
    },
  )
}

function row({ time, kind, resource_id, action, changed_by, content }: ListedChange): (string | null)[] {
  const path = content?.path ? (content.path.text ?? `(${content.path.status})`) : null
  return [shortTime(time), kind, resource_id, action, changed_by && (changed_by.id ?? changed_by.type), path]
}
