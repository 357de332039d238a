import { resolve } from 'node:path'
import { Command } from 'commander'
import { isLoopbackUrl } from '../../core/address.ts'
import { PlainError } from '../../core/errors.ts'
import { readSettings } from '../../core/settings/environment.ts'
import { findSecret } from '../../core/settings/secrets.ts'
import type { Choices } from '../plugin/choices.ts'
import { pluginFiles } from '../plugin/files.ts'
import { writeFolder } from '../plugin/folder.ts'
import { managedSettings } from '../plugin/managed-settings.ts'
import { ownServiceUrl } from '../service-connection.ts'
import { printable, writeJson } from '../terminal.ts'

interface Options {
  url?: string
  spool?: true
  entraCommand?: string
  node: string
  installedAt?: string
}

const NO_TOKEN = '<ingest token>'

export function pluginCommand(): Command {
  return new Command('plugin')
    .description('write the plugin for Claude Code and CodeBuddy, and print the managed settings that install it')
    .argument('<folder>', 'a new or empty folder, or one that this command wrote before')
    .option('--url <url>', "the collector (default: AUDIT_PUBLIC_URL, or else this machine's)")
    .option('--spool', 'keep events on disk while the collector is away; developers need Node')
    .option('--entra-command <command>', 'a command that prints an Entra token, so that sessions are verified')
    .option('--node <path>', "the Node program on developers' machines", 'node')
    .option('--installed-at <path>', "where the folder will be on developers' machines (default: where it is written)")
    .addHelpText(
      'after',
      '\nThe token is AUDIT_INGEST_TOKEN if that is set, and otherwise the ingest token of this installation.',
    )
    .action(async (folder: string, options: Options) => {
      const settings = readSettings(process.env, 'command')
      const choices: Choices = {
        collectorUrl: checkedUrl(options.url ?? settings.publicUrl ?? ownServiceUrl(settings, 'collector')),
        spool: options.spool ?? false,
        entraCommand: options.entraCommand,
        node: options.node,
        installedAt: options.installedAt ?? resolve(folder),
      }
      const token = findSecret(settings, 'ingestToken')
      writeFolder(folder, pluginFiles(choices))
      // Standard output holds only the settings, so that it can be redirected to a file.
      process.stderr.write(printable(`${remarks(folder, choices, Boolean(token)).join('\n')}\n`))
      await writeJson(managedSettings(choices, token ?? NO_TOKEN))
    })
}

function checkedUrl(text: string): string {
  const url = URL.canParse(text) ? new URL(text) : undefined
  if (!url || !(url.protocol === 'https:' || (url.protocol === 'http:' && isLoopbackUrl(text)))) {
    throw new PlainError("The collector's address must start with https://, unless it is on this machine.")
  }
  if (url.username || url.password || url.search || url.hash) {
    throw new PlainError("The collector's address must have no user, query or fragment.")
  }
  return (url.origin + url.pathname).replace(/\/+$/, '')
}

function remarks(folder: string, { collectorUrl, spool, entraCommand }: Choices, hasToken: boolean): string[] {
  return [
    `The plugin is in ${folder}.`,
    isLoopbackUrl(collectorUrl) && `Only this machine can reach ${collectorUrl}; for others, give --url.`,
    !spool &&
      !isLoopbackUrl(collectorUrl) &&
      'Claude Code sends no HTTP hook to a private address; for one, add --spool.',
    entraCommand && !spool && "HTTP hooks cannot carry a user's own token, so only OTLP is verified; add --spool.",
    !hasToken && `No ingest token was found, so replace ${NO_TOKEN} below.`,
    'Add these to the managed settings:',
  ].filter((remark) => typeof remark === 'string')
}
