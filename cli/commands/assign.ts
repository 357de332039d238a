import { Command } from 'commander'
import type { Attribution } from '../../core/model/attribution.ts'
import { QueryClient, type ServiceOptions, withServiceOptions } from '../query-client.ts'
import { write, writeJson } from '../terminal.ts'

export function assignCommand(): Command {
  const command = new Command('assign')
    .description('assign a user to a session whose user is not verified')
    .argument('<session>', 'the session id')
    .argument('<user>', 'an id or an email address')
    .requiredOption('--reason <text>', 'how you know who the user is; recorded in the ledger')
  return withServiceOptions(command, 'print the attribution as JSON').action(
    async (session: string, user: string, options: ServiceOptions & { reason: string }) => {
      const path = `sessions/${encodeURIComponent(session)}/assignments`
      const attribution = await new QueryClient(options).post<Attribution>(path, { user, reason: options.reason })
      await (options.json ? writeJson(attribution) : write(`Assigned to ${user}.\n`))
    },
  )
}
