import { setTimeout as sleep } from 'node:timers/promises'
import { Command, Option } from 'commander'
import { FORMAT_NAMES } from '../../core/settings/sinks-config.ts'
import { writeWholeFile } from '../output-file.ts'
import { Progress } from '../progress.ts'
import { type Query, QueryClient, type ServiceOptions, UnavailableError, withServiceOptions } from '../query-client.ts'
import { write } from '../terminal.ts'

interface Options extends ServiceOptions {
  from?: string
  to?: string
  format: string
  type?: string
  content?: boolean
  mask?: boolean
  output?: string
}

const ATTEMPTS = 15

export function exportCommand(): Command {
  const command = new Command('export')
    .description('write a range of the feed, one event per line')
    .option(
      '--from <time>',
      'only events recorded in the ledger at or after this date or time (UTC; default: the start)',
    )
    .option('--to <time>', 'only events recorded in the ledger before this date or time (default: up to now)')
    .addOption(new Option('--format <format>', 'the format of each line').choices(FORMAT_NAMES).default('native'))
    .option('--type <types>', 'only these event types, separated by commas')
    .option('--content', 'include prompts, replies and tool input and output')
    .option('--mask', 'like --content, with secrets and account numbers masked')
    .option('-o, --output <file>', 'write to this file instead of standard output')
  return withServiceOptions(command).action(async (options: Options) => {
    const { from: since, to: until, format, type, content, mask, output } = options
    const lines = pages(new QueryClient(options), { since, until, format, type, content, mask, limit: 2000 })
    if (output) await writeWholeFile(output, lines)
    else for await (const text of lines) await write(text)
  })
}

async function* pages(client: QueryClient, query: Query): AsyncGenerator<string> {
  const progress = new Progress()
  let written = 0
  for (let cursor: string | null = null, hasMore = true; hasMore; ) {
    const { headers, text } = await page(client, { ...query, cursor }, cursor ? ATTEMPTS : 1)
    const expired = Number(headers.get('x-expired-through'))
    if (!cursor && expired > 0) process.stderr.write(`Retention has removed the events up to number ${expired}.\n`)
    yield text
    written += text.split('\n').length - 1
    progress.show(`Exported ${written} events, at most ${headers.get('x-remaining')} to go`)
    cursor = headers.get('x-next-cursor')
    hasMore = headers.get('x-has-more') === 'true'
  }
  progress.clear()
  process.stderr.write(`Exported ${written} events.\n`)
}

/** Fetches one page, retrying while the service is unavailable, so that a long export survives a restart. */
async function page(client: QueryClient, query: Query, attempts: number): Promise<{ headers: Headers; text: string }> {
  try {
    const reply = await client.request('events', query, { headers: { accept: 'application/x-ndjson' } })
    const text = await reply
      .text()
      .catch(() => Promise.reject(new UnavailableError('The reply from the query service was interrupted.')))
    return { headers: reply.headers, text }
  } catch (error) {
    if (!(error instanceof UnavailableError) || attempts === 1) throw error
    return sleep(2000).then(() => page(client, query, attempts - 1))
  }
}
