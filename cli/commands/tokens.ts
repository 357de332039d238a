import { Command } from 'commander'
import { readSettings } from '../../core/settings/environment.ts'
import { rotateSecret } from '../../core/settings/secrets.ts'
import { QueryClient, type ServiceOptions, withServiceOptions } from '../query-client.ts'
import { write, writeJson } from '../terminal.ts'

interface Options extends ServiceOptions {
  everyone?: true
  since?: string
  reason: string
}

export function tokensCommand(): Command {
  const revoke = new Command('revoke')
    .description('revoke the tokens issued so far; records sent with them are still stored, but do not verify a user')
    .argument('[user]', 'an id or an email address')
    .option('--everyone', "revoke every user's tokens, for example after the secret has leaked")
    .option('--since <time>', 'also distrust the records sent with these tokens since this time')
    .requiredOption('--reason <text>', 'why the tokens are revoked; recorded in the ledger')
  withServiceOptions(revoke, 'print the revocation as JSON').action(
    async (user: string | undefined, options: Options) => {
      const { everyone, since, reason } = options
      const revocation = await new QueryClient(options).post('token-revocations', { user, everyone, since, reason })
      await (options.json ? writeJson(revocation) : write('Revoked. The next bootstrap call gives a new token.\n'))
    },
  )
  const rotate = new Command('rotate-secret')
    .description('replace the generated secret that signs the tokens; those already issued stay valid')
    .action(async () => {
      await rotateSecret(readSettings(process.env, 'command'))
      await write('The new secret signs tokens from the next start of the collector.\n')
    })
  return new Command('tokens').description("manage users' ingest tokens").addCommand(revoke).addCommand(rotate)
}
