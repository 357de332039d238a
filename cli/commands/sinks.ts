import { Command } from 'commander'
import { PlainError } from '../../core/errors.ts'
import type { List } from '../../query/api/paging.ts'
import type { UndeliveredEvent } from '../../query/sinks/repository.ts'
import type { SinkStatus } from '../../query/sinks/status.ts'
import { QueryClient, type ServiceOptions, withServiceOptions } from '../query-client.ts'
import { table, write, writeJson } from '../terminal.ts'

const JSON_HELP = 'print the answer as JSON'
const pathOf = (name: string, action: string): string => `sinks/${encodeURIComponent(name)}/${action}`
const forOneSink = (name: string, description: string): Command =>
  withServiceOptions(
    new Command(name).description(description).argument('<sink>', 'its name in the config file'),
    JSON_HELP,
  )

export function sinksCommand(): Command {
  const status = withServiceOptions(new Command('status').description('show each sink and its lag'), JSON_HELP)
  status.action(async (options: ServiceOptions) => {
    const sinks = await new QueryClient(options).get<List<SinkStatus>>('sinks')
    if (sinks.data.some(({ state }) => state === 'paused')) process.exitCode = 1
    if (options.json) return writeJson(sinks)
    if (sinks.data.length === 0) return write('The config file has no sinks.\n')
    const rows = sinks.data.map((sink) => [
      ...[sink.name, sink.type, sink.state, sink.sequence],
      ...[`${sink.lag_events} events, ${Math.round(sink.lag_seconds)} s`, sink.refused, sink.error],
    ])
    await write(table(['SINK', 'TYPE', 'STATE', 'SENT THROUGH', 'LAG', 'SET ASIDE', 'ERROR'], rows))
  })

  const test = forOneSink('test', 'send one test event').action(async (name: string, options: ServiceOptions) => {
    const result = await new QueryClient(options).post<{ event_id: string; error: string | null }>(
      pathOf(name, 'test'),
      {},
    )
    if (options.json) await writeJson(result)
    if (result.error) throw new PlainError(result.error)
    if (!options.json) await write(`The receiver accepted the test event ${result.event_id}.\n`)
  })

  const rewind = forOneSink('rewind', 'send again from an earlier point, or skip to a later one')
    .requiredOption('--to <point>', 'an event number, a ledger time, "start" or "now"')
    .action(async (name: string, options: ServiceOptions & { to: string }) => {
      const to = { start: '1', now: new Date().toISOString() }[options.to] ?? options.to
      const point = /^\d+$/.test(to) ? { sequence: Number(to) } : { time: to }
      const sink = await new QueryClient(options).post<SinkStatus>(pathOf(name, 'rewind'), point)
      await (options.json
        ? writeJson(sink)
        : write(`Moved the sink's position. ${sink.lag_events} events are waiting.\n`))
    })

  const refused = forOneSink('refused', 'list the events that were set aside').action(
    async (name: string, options: ServiceOptions) => {
      const data = await new QueryClient(options).all<UndeliveredEvent>(pathOf(name, 'refused'))
      const rows = data.map(({ sequence, event_id, reason }) => [sequence, event_id, reason])
      await (options.json ? writeJson({ data }) : write(table(['SEQUENCE', 'EVENT', 'REASON'], rows)))
    },
  )

  const resend = forOneSink('resend', 'send the events that were set aside again').action(
    async (name: string, options: ServiceOptions) => {
      const sink = await new QueryClient(options).post<SinkStatus>(pathOf(name, 'resend'), {})
      await (options.json ? writeJson(sink) : write(`Sending ${sink.refused} events again.\n`))
    },
  )

  const sinks = new Command('sinks')
    .description('monitor and control the delivery of events to SIEMs')
    .addCommand(status, { isDefault: true })
  for (const command of [test, rewind, refused, resend]) sinks.addCommand(command)
  return sinks
}
