import { Command } from 'commander'
import type { PublicKeys } from '../../query/api/routes/evidence.ts'
import { writeWholeFile } from '../output-file.ts'
import { QueryClient, type ServiceOptions, withServiceOptions } from '../query-client.ts'
import { write } from '../terminal.ts'

export function bundleCommand(): Command {
  const command = new Command('bundle')
    .description("write a session's transcript, records and proofs to one file that can be checked offline")
    .argument('<session>', 'the session id')
    .option('-o, --output <file>', 'default: session-<id>.zip')
  return withServiceOptions(command).action(async (session: string, options: ServiceOptions & { output?: string }) => {
    const client = new QueryClient(options)
    const path = options.output ?? `session-${session.replace(/[^\w-]/g, '_')}.zip`
    const { body } = await client.request(`sessions/${encodeURIComponent(session)}/bundle`)
    await writeWholeFile(path, body ?? new ReadableStream())
    const { current } = await client.get<PublicKeys>('public-keys')
    await write(`Wrote ${path}. To check it:\n  agent-audit verify ${path} --key ${current}\n`)
  })
}
