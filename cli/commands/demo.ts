import { mkdtemp, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { Command } from 'commander'
import type { Demo } from '../demo/demo.ts'
import { untilSignal } from '../signals.ts'
import { write } from '../terminal.ts'

export function demoCommand(): Command {
  return new Command('demo')
    .description('run on a scratch directory and free ports, with a generated week of traffic, until Ctrl-C')
    .action(async () => {
      const signalled = untilSignal()
      const directory = await mkdtemp(join(tmpdir(), 'agent-audit-demo-'))
      try {
        await write('Generating a week of traffic. Every user and text in it is made up.\n')
        const demo = await (await import('../demo/demo.ts')).startDemo(directory)
        await write(invitation(demo, directory))
        await signalled
        await demo.stop()
      } finally {
        await rm(directory, { recursive: true, force: true })
      }
    })
}

/**
 * The link contains the demo's admin token. That is safe to show, because it gives access only to generated data on
 * this machine.
 */
function invitation({ queryUrl, adminToken, sessions, records, example }: Demo, directory: string): string {
  const command = `node ${process.argv[1]}`
  return `Sent ${records} records in ${sessions} sessions. Ctrl-C ends the demo and deletes its data.

To use the command line, in a second terminal:
  export AUDIT_DATA_DIR=${directory} AUDIT_QUERY_URL=${queryUrl}
  ${command} sessions
  ${command} transcript ${example}

Open the console, signed in:
  ${queryUrl}/#token=${adminToken}
`
}
