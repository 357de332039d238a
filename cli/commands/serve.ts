import { Command, Option } from 'commander'
import { readSettings, type Settings } from '../../core/settings/environment.ts'
import type { Role, Services } from '../services.ts'
import { untilSignal } from '../signals.ts'
import { secretForDisplay, write } from '../terminal.ts'

const ROLES: Role[] = ['all', 'collector', 'query']

export function serveCommand(): Command {
  return new Command('serve')
    .description('run the collector and the query service')
    .addOption(
      new Option('--role <role>', 'which services to run; running only one needs a ClickHouse server')
        .choices(ROLES)
        .default('all'),
    )
    .addHelpText(
      'after',
      '\nIt needs no settings. The AUDIT_* variables that change it are listed in docs/configuration.md.',
    )
    .action(async ({ role }: { role: Role }) => {
      const settings = readSettings(process.env, role)
      const signalled = untilSignal()
      // Imported here rather than at the top, so that the other commands start quickly.
      const { startServices } = await import('../services.ts')
      const services = await startServices(settings, role)
      await write(welcome(settings, services))
      const refusal = await Promise.race([signalled, services.refused])
      await services.stop()
      if (refusal) throw refusal
    })
}

function welcome(settings: Settings, { collectorUrl, queryUrl, secrets }: Services): string {
  const lines: string[] = []
  if (collectorUrl) {
    lines.push(
      'Give the add-in these two values:',
      `  otlp_endpoint  ${settings.publicUrl ?? collectorUrl}`,
      `  otlp_headers   Authorization=Bearer ${secretForDisplay(settings, secrets, 'ingestToken')}`,
    )
    if (!settings.publicUrl)
      lines.push(
        `For other machines, ${settings.tlsCert ? '' : 'set up HTTPS and '}set AUDIT_PUBLIC_URL (see docs/setup.md).`,
      )
    lines.push('')
  }
  if (queryUrl) {
    lines.push(
      `Console and API  ${settings.queryUrl ?? queryUrl}`,
      `  admin token    ${secretForDisplay(settings, secrets, 'adminToken')}`,
      '',
    )
  }
  return `\n${lines.join('\n')}\n`
}
