import { Command } from 'commander'
import { errorCode, PlainError } from '../../core/errors.ts'
import { readSettings } from '../../core/settings/environment.ts'
import { findSecret } from '../../core/settings/secrets.ts'
import { examine, type Result } from '../examination.ts'
import { write, writeJson } from '../terminal.ts'

export function doctorCommand(): Command {
  return new Command('doctor')
    .description("send the add-in's requests through your proxy and suggest a fix for each failure; nothing is stored")
    .argument('<url>', "the add-in's otlp_endpoint")
    .option('--origin <origin>', 'the origin that the add-in is served from', 'https://pivot.claude.ai')
    .option('--json', 'print the results as JSON')
    .addHelpText(
      'after',
      '\nThe token is AUDIT_INGEST_TOKEN if that is set, and otherwise the ingest token of this installation.',
    )
    .action(async (url: string, { origin, json }: { origin: string; json?: boolean }) => {
      if (!/^https?:\/\//.test(url) || !URL.canParse(url))
        throw new PlainError('The address must start with https:// or http://.')
      const token = findSecret(readSettings(process.env, 'command'), 'ingestToken')
      const results: Result[] = []
      try {
        for await (const result of examine({ url: url.replace(/\/+$/, ''), origin, token })) {
          results.push(result)
          if (!json)
            await write(`${result.status.padEnd(8)} ${result.check}${result.advice ? `: ${result.advice}` : ''}\n`)
        }
      } catch (error) {
        throw new PlainError(
          `The address stopped answering before the checks were finished (${errorCode((error as Error).cause) ?? 'timed out'}).`,
        )
      }
      if (results.some(({ status }) => status === 'failed')) process.exitCode = 1
      if (json) await writeJson(results)
    })
}
