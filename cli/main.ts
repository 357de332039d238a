import { Command } from 'commander'
import { errorCode, PlainError } from '../core/errors.ts'
import { VERSION } from '../core/version.ts'
import { assignCommand } from './commands/assign.ts'
import { backupCommand, restoreCommand } from './commands/backup.ts'
import { bundleCommand } from './commands/bundle.ts'
import { casesCommand } from './commands/cases.ts'
import { changesCommand } from './commands/changes.ts'
import { connectorsCommand } from './commands/connectors.ts'
import { demoCommand } from './commands/demo.ts'
import { doctorCommand } from './commands/doctor.ts'
import { eraseCommand } from './commands/erase.ts'
import { eventsCommand } from './commands/events.ts'
import { exportCommand } from './commands/export.ts'
import { importCommand } from './commands/import.ts'
import { keysCommand } from './commands/keys.ts'
import { pluginCommand } from './commands/plugin.ts'
import { rebuildCommand } from './commands/rebuild.ts'
import { replayCommand } from './commands/replay.ts'
import { retentionCommand } from './commands/retention.ts'
import { rulesCommand } from './commands/rules.ts'
import { serveCommand } from './commands/serve.ts'
import { sessionsCommand } from './commands/sessions.ts'
import { signingKeyCommand } from './commands/signing-key.ts'
import { sinksCommand } from './commands/sinks.ts'
import { supervisionCommand } from './commands/supervision.ts'
import { tokensCommand } from './commands/tokens.ts'
import { transcriptCommand } from './commands/transcript.ts'
import { verifyCommand } from './commands/verify.ts'
import { printable } from './terminal.ts'

const COMMANDS = [
  serveCommand,
  demoCommand,
  sessionsCommand,
  transcriptCommand,
  changesCommand,
  eventsCommand,
  replayCommand,
  importCommand,
  assignCommand,
  tokensCommand,
  exportCommand,
  keysCommand,
  sinksCommand,
  connectorsCommand,
  verifyCommand,
  rebuildCommand,
  bundleCommand,
  casesCommand,
  signingKeyCommand,
  rulesCommand,
  supervisionCommand,
  retentionCommand,
  eraseCommand,
  backupCommand,
  restoreCommand,
  doctorCommand,
  pluginCommand,
]

// A reader such as `head` may close the pipe early, which is not a failure.
process.stdout.on('error', (error) => process.exit(errorCode(error) === 'EPIPE' ? 0 : 1))

const program = new Command('agent-audit')
  .description("Collects and shows the audit trail of Claude's Office add-in, coding agents and Managed Agents.")
  .version(VERSION)
for (const command of COMMANDS) program.addCommand(command())

try {
  await program.parseAsync()
} catch (error) {
  if (!(error instanceof PlainError)) throw error
  process.stderr.write(`${printable(error.message)}\n`)
  process.exitCode = 1
}
