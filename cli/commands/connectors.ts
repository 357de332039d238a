import { Command } from 'commander'
import type { List } from '../../query/api/paging.ts'
import type { ConnectorStatus } from '../../query/connectors/status.ts'
import { QueryClient, type ServiceOptions, withServiceOptions } from '../query-client.ts'
import { table, write, writeJson } from '../terminal.ts'

const JSON_HELP = 'print the answer as JSON'
const NONE = 'The config file has no connectors.\n'

export function connectorsCommand(): Command {
  const status = withServiceOptions(new Command('status').description('show each connector and its lag'), JSON_HELP)
  status.action(async (options: ServiceOptions) => {
    const connectors = await new QueryClient(options).get<List<ConnectorStatus>>('connectors')
    if (connectors.data.some(({ state }) => state === 'paused')) process.exitCode = 1
    if (options.json) return writeJson(connectors)
    const rows = connectors.data.map((one) => [
      ...[one.name, one.type, one.state, one.sessions, one.waiting],
      ...[`${Math.round(one.lag_seconds)} s`, one.error],
    ])
    await write(
      rows.length > 0 ? table(['CONNECTOR', 'TYPE', 'STATE', 'SESSIONS', 'WAITING', 'LAG', 'ERROR'], rows) : NONE,
    )
  })

  const test = new Command('test')
    .description('check the key and the address with a few reads')
    .argument('[connector]', 'its name in the config file; without one, all are tested')
  withServiceOptions(test, JSON_HELP).action(async (given: string | undefined, options: ServiceOptions) => {
    const client = new QueryClient(options)
    const names = given ? [given] : (await client.all<ConnectorStatus>('connectors')).map(({ name }) => name)
    const data = []
    for (const name of names) {
      const path = `connectors/${encodeURIComponent(name)}/test`
      data.push({ name, ...(await client.post<{ ok: boolean; error: string | null }>(path, {})) })
    }
    if (data.some(({ ok }) => !ok)) process.exitCode = 1
    const lines = data.map(({ name, error }) => `${name}: ${error ?? 'The service answered every request.'}\n`)
    await (options.json ? writeJson({ data }) : write(lines.join('') || NONE))
  })

  return new Command('connectors')
    .description('monitor the copying of Managed Agents into the ledger')
    .addCommand(status, { isDefault: true })
    .addCommand(test)
}
