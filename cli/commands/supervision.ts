import { Command } from 'commander'
import { userLabel } from '../../core/model/user-names.ts'
import type { QueuedSession } from '../../query/supervision/queue.ts'
import type { SupervisionReport } from '../../query/supervision/report-schema.ts'
import { REASON_WORDS, reportSections } from '../../query/supervision/report-wording.ts'
import { writeWholeFile } from '../output-file.ts'
import { positiveInteger, QueryClient, type ServiceOptions, withServiceOptions } from '../query-client.ts'
import { readList } from '../read-list.ts'
import { shortTime, table, write, writeJson } from '../terminal.ts'

export function supervisionCommand(): Command {
  return new Command('supervision')
    .description('list the sessions that wait for review, or report on a period')
    .addCommand(queueCommand())
    .addCommand(reportCommand())
}

function queueCommand(): Command {
  const command = new Command('queue')
    .description('list the sessions that wait for review, the longest waiting first')
    .option('--limit <count>', 'how many to list', positiveInteger, 50)
  return withServiceOptions(command, 'print the list as the API gives it').action(
    async (options: ServiceOptions & { limit: number }) => {
      const list = await readList<QueuedSession>(new QueryClient(options), 'supervision/queue', {}, options.limit)
      if (options.json) return writeJson(list)
      if (list.data.length === 0) return write('No session is waiting for review.\n')
      const rows = list.data.map(({ queued_at, session_id, attribution: { user }, reason }) => [
        shortTime(queued_at),
        session_id,
        user && userLabel(user),
        REASON_WORDS[reason],
      ])
      await write(table(['QUEUED (UTC)', 'SESSION', 'USER', 'REASON'], rows))
      if (list.has_more) await write('There are more; raise --limit.\n')
    },
  )
}

function reportCommand(): Command {
  const command = new Command('report')
    .description('report what was queued, reviewed and decided in a period')
    .option('--from <time>', 'the start, as a date or time (UTC); default: 30 days before the end')
    .option('--to <time>', 'the end, which is not included (UTC); default: now')
    .option('--time-zone <zone>', 'the zone in which times are shown', 'UTC')
    .option('-o, --output <file>', 'write one HTML file, made for printing')
  return withServiceOptions(command, 'print the report as the API gives it').action(
    async (options: ServiceOptions & { from?: string; to?: string; timeZone: string; output?: string }) => {
      const { from, to, timeZone, output, json } = options
      const [client, query] = [new QueryClient(options), { from, to, time_zone: timeZone }]
      if (output) {
        const { body } = await client.request('supervision/report', { ...query, format: json ? 'json' : 'html' })
        await writeWholeFile(output, body ?? new ReadableStream())
        return write(`Wrote ${output}.\n`)
      }
      const report = await client.get<SupervisionReport>('supervision/report', query)
      if (json) return writeJson(report)
      const sections = reportSections(report, timeZone).map(
        (section) =>
          [section.title.toUpperCase(), ...section.lines, ''].join('\n') +
          (section.table ? table(section.table.head, section.table.rows) : ''),
      )
      await write(sections.join('\n'))
    },
  )
}
