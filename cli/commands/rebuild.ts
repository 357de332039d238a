import { setTimeout as sleep } from 'node:timers/promises'
import { Command } from 'commander'
import type { Rebuild } from '../../query/sessions/rebuild-status.ts'
import { Progress } from '../progress.ts'
import type { ServiceOptions } from '../query-client.ts'
import { QueryClient, withServiceOptions } from '../query-client.ts'
import { write, writeJson } from '../terminal.ts'

const POLL_MS = 250

export function rebuildCommand(): Command {
  const command = new Command('rebuild').description(
    'make the derived tables again from the ledger and the records; the service does the work, and keeps taking records',
  )
  return withServiceOptions(command, 'print the result as JSON').action(async (options: ServiceOptions) => {
    const client = new QueryClient(options)
    const progress = new Progress()
    let rebuild = await client.post<Rebuild>('rebuild', {})
    while (!rebuild.done) {
      progress.show(`Rebuilt ${Math.floor(100 * rebuild.progress)}%`)
      await sleep(POLL_MS)
      rebuild = await client.get<Rebuild>('rebuild')
    }
    progress.clear()
    if (options.json) return writeJson(rebuild)
    const rows = rebuild.changed === 1 ? '1 row was' : `${rebuild.changed} rows were`
    await write(rebuild.changed === 0 ? 'Rebuilt. Nothing had to change.\n' : `Rebuilt. ${rows} corrected.\n`)
  })
}
