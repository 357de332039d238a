import { basename } from 'node:path'
import { Command, Option } from 'commander'
import { appName } from '../../core/model/app-names.ts'
import type { ImportResult } from '../../query/identity/logs/import.ts'
import type { PreviewRow } from '../../query/identity/logs/preview.ts'
import { readWithProgress } from '../progress.ts'
import { QueryClient, type ServiceOptions, withServiceOptions } from '../query-client.ts'
import { table, write, writeJson } from '../terminal.ts'

interface Options extends ServiceOptions {
  dateOrder?: string
  timeZone?: string
  encoding?: string
  dryRun?: boolean
}

export function importCommand(): Command {
  const command = new Command('import')
    .description(
      'import an identity log: Entra, LiteLLM, nginx, Bedrock, CloudTrail, Vertex AI, API Management, IIS or your own; importing it again adds no duplicates',
    )
    .argument('<file>', 'the log file, unedited: CSV, JSON or text, gzipped or not; - for standard input')
    .addOption(new Option('--date-order <order>', 'for dates such as 03/04/2026').choices(['dmy', 'mdy']))
    .option('--time-zone <zone>', 'for times that name no zone, such as Europe/Berlin (default: UTC)')
    .option('--encoding <name>', 'for a file that is not UTF-8 or UTF-16, such as shift_jis (default: detected)')
    .option('--dry-run', 'show the first rows as they are read, and store nothing')
  return withServiceOptions(command, 'print the result as the API gives it').action(
    async (file: string, options: Options) => {
      const query = {
        name: file === '-' ? null : basename(file),
        date_order: options.dateOrder,
        time_zone: options.timeZone,
        encoding: options.encoding,
        dry_run: options.dryRun,
      }
      const init = { method: 'POST', body: readWithProgress(file, 'Read'), duplex: 'half' } as const
      const result = (await (
        await new QueryClient(options).request('identity-logs', query, init)
      ).json()) as ImportResult
      if (result.skipped_count > 0 && result.imported + result.duplicates === 0 && !result.usable) process.exitCode = 1
      await (options.json ? writeJson(result) : write(report(result)))
    },
  )
}

function report(result: ImportResult): string {
  // A service of an earlier release sends no warnings.
  const { format, usable, imported, duplicates, skipped, skipped_count, preview, warnings = [] } = result
  const counts = preview ? `${usable} usable` : `${imported} imported, ${duplicates} already known`
  return [
    preview?.length ? previewTable(preview) : '',
    ...byReason(skipped).map(([reason, lines]) => `Skipped because ${reason}: line ${lines}\n`),
    `Format ${format ?? 'unknown'}: ${counts}, ${skipped_count} skipped.\n`,
    preview ? 'This was a dry run, so nothing was stored.\n' : '',
    ...warnings.map((warning) => `warning: ${warning}\n`),
  ].join('')
}

function previewTable(rows: PreviewRow[]): string {
  return table(
    ['LINE', 'TIME', 'USER ID', 'EMAIL', 'NAME', 'ADDRESS', 'APP', 'SESSION', 'BOOTSTRAP', 'REQUESTS'],
    rows.map(({ line, time, user, address, surface, session_id, bootstrap_id, request_ids }) => [
      ...[line, time, user.id, user.email, user.name, address, surface && appName(surface)],
      ...[session_id, bootstrap_id, request_ids.join(' ') || null],
    ]),
  )
}

/** Groups the skipped lines by reason, and writes their numbers as ranges such as `2-7, 12`. */
function byReason(skipped: ImportResult['skipped']): [reason: string, lines: string][] {
  const runs = new Map<string, [first: number, last: number][]>()
  for (const { line, reason } of skipped) {
    const known = runs.get(reason) ?? []
    const last = known.at(-1)
    if (last && line <= last[1] + 1) last[1] = line
    else known.push([line, line])
    runs.set(reason, known)
  }
  return [...runs].map(([reason, ranges]) => [reason, ranges.map(([a, b]) => (a === b ? a : `${a}-${b}`)).join(', ')])
}
