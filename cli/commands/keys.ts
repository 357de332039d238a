import { Command } from 'commander'
import { SCOPES } from '../../core/settings/sign-in-config.ts'
import type { ApiKey } from '../../query/api/access/api-keys.ts'
import type { List } from '../../query/api/paging.ts'
import { QueryClient, type ServiceOptions, withServiceOptions } from '../query-client.ts'
import { shortTime, table, write, writeJson } from '../terminal.ts'

export function keysCommand(): Command {
  const list = withServiceOptions(new Command('list').description('list the keys'), 'print them as JSON')
  list.action(async (options: ServiceOptions) => {
    const keys = await new QueryClient(options).get<List<ApiKey>>('keys')
    if (options.json) return writeJson(keys)
    const rows = keys.data.map((key) => [
      ...[key.id, key.name, key.scopes.join(',')],
      ...[key.last_used_at, key.expires_at, key.revoked_at].map(shortTime),
    ])
    await write(table(['ID', 'NAME', 'SCOPES', 'LAST USED (UTC)', 'EXPIRES (UTC)', 'REVOKED (UTC)'], rows))
  })

  const create = new Command('create')
    .description('create a key and print its token, which cannot be shown again')
    .argument('<name>', 'a name that says what the key is for')
    .requiredOption('--scopes <scopes>', `separated by commas: ${SCOPES.join(', ')}`)
    .option('--expires <time>', 'the date or time (UTC) at which the key expires')
  withServiceOptions(create, 'print the whole key as JSON').action(
    async (name: string, options: ServiceOptions & { scopes: string; expires?: string }) => {
      const body = { name, scopes: options.scopes.split(/[\s,]+/), expires_at: options.expires }
      const key = await new QueryClient(options).post<{ token: string }>('keys', body)
      await (options.json ? writeJson(key) : write(`${key.token}\n`))
    },
  )

  const revoke = new Command('revoke')
    .description('revoke a key at once')
    .argument('<id>', 'the key id, as "agent-audit keys list" shows it')
  withServiceOptions(revoke).action(async (id: string, options: ServiceOptions) => {
    await new QueryClient(options).request(`keys/${encodeURIComponent(id)}`, {}, { method: 'DELETE' })
    await write('Revoked.\n')
  })

  const keys = new Command('keys').description('manage keys to the query API')
  return keys.addCommand(list, { isDefault: true }).addCommand(create).addCommand(revoke)
}
