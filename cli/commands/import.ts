import { basename } from 'node:path'
import { Command, Option } from 'commander'
import type { ImportResult } from '../../query/identity/logs/import.ts'
import { readWithProgress } from '../progress.ts'
import { QueryClient, type ServiceOptions, withServiceOptions } from '../query-client.ts'
import { write, writeJson } from '../terminal.ts'

interface Options extends ServiceOptions {
  dateOrder?: string
  timeZone?: string
}

export function importCommand(): Command {
  const command = new Command('import')
    .description(
      'import an identity log: Entra sign-ins, LiteLLM, nginx, or your own; importing it again adds no duplicates',
    )
    .argument('<file>', 'the log file, unedited: CSV, JSON or text, gzipped or not; - for standard input')
    .addOption(new Option('--date-order <order>', 'for dates such as 03/04/2026').choices(['dmy', 'mdy']))
    .option('--time-zone <zone>', 'for times that name no zone, such as Europe/Berlin (default: UTC)')
  return withServiceOptions(command, 'print the result as the API gives it').action(
    async (file: string, options: Options) => {
      const query = {
        name: file === '-' ? null : basename(file),
        date_order: options.dateOrder,
        time_zone: options.timeZone,
      }
      const init = { method: 'POST', body: readWithProgress(file, 'Read'), duplex: 'half' } as const
      const result = (await (
        await new QueryClient(options).request('identity-logs', query, init)
      ).json()) as ImportResult
      if (options.json) return writeJson(result)
      for (const [reason, lines] of byReason(result.skipped)) await write(`Skipped because ${reason}: line ${lines}\n`)
      const { format, imported, duplicates, skipped_count } = result
      await write(
        `Format ${format ?? 'unknown'}: ${imported} imported, ${duplicates} already known, ${skipped_count} skipped.\n`,
      )
    },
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
