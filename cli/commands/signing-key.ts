import { Command } from 'commander'
import { readSettings } from '../../core/settings/environment.ts'
import type { PublicKeys } from '../../query/api/routes/evidence.ts'
import { rotateSigningKey } from '../../query/evidence/signing-key.ts'
import { QueryClient, type ServiceOptions, withServiceOptions } from '../query-client.ts'
import { write, writeJson } from '../terminal.ts'

export function signingKeyCommand(): Command {
  const show = withServiceOptions(
    new Command('show').description('print the public keys, the current one first'),
    'print them as JSON',
  )
  show.action(async (options: ServiceOptions) => {
    const keys = await new QueryClient(options).get<PublicKeys>('public-keys')
    await (options.json ? writeJson(keys) : write(`${[...new Set([keys.current, ...keys.trusted])].join('\n')}\n`))
  })
  const rotate = new Command('rotate')
    .description('replace the generated key; what the old one signed stays valid')
    .action(async () => {
      await rotateSigningKey(readSettings(process.env, 'command'))
      await write('The next checkpoint is signed with the new key.\n')
    })
  return new Command('signing-key')
    .description('the key that signs checkpoints and bundles')
    .addCommand(show, { isDefault: true })
    .addCommand(rotate)
}
