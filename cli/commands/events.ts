import { setTimeout as sleep } from 'node:timers/promises'
import { Command } from 'commander'
import { isRecordEvent } from '../../core/model/event.ts'
import { userLabel } from '../../core/model/user-names.ts'
import type { List } from '../../query/api/paging.ts'
import type { FeedEvent } from '../../query/feed/feed.ts'
import { QueryClient, type ServiceOptions, UnavailableError, withServiceOptions } from '../query-client.ts'
import { cell, write } from '../terminal.ts'

interface Options extends ServiceOptions {
  follow?: boolean
  content?: boolean
  mask?: boolean
  cursor?: string
}

const POLL_MS = 500

export function eventsCommand(): Command {
  const command = new Command('events')
    .description('print the event feed, oldest first')
    .option('-f, --follow', 'keep printing new events, also across a restart of the service')
    .option('--content', 'include prompts, replies and tool input and output (implies --json)')
    .option('--mask', 'like --content, with secrets and account numbers masked')
    .option('--cursor <cursor>', 'start after a cursor that the API gave')
  return withServiceOptions(command, 'print one JSON object per line').action(async (options: Options) => {
    const { json, content, mask } = options
    for await (const events of pages(new QueryClient(options), options)) {
      await write(events.map((event) => `${json || content || mask ? JSON.stringify(event) : line(event)}\n`).join(''))
    }
  })
}

async function* pages(client: QueryClient, { follow, content, mask, cursor }: Options): AsyncGenerator<FeedEvent[]> {
  let reached = false
  for (let next: string | null | undefined = cursor; ; ) {
    try {
      const page: List<FeedEvent> = await client.get('events', { cursor: next, content, mask, limit: 1000 })
      yield page.data
      next = page.next_cursor
      reached = true
      if (page.has_more) continue
    } catch (error) {
      if (!(follow && reached && error instanceof UnavailableError)) throw error
    }
    if (!follow) return
    await sleep(POLL_MS)
  }
}

function line(event: FeedEvent): string {
  const { user } = event.attribution
  const columns = [String(event.sequence).padStart(7), event.time, event.type.padEnd(11), event.session_id]
  return [...columns, user && userLabel(user), subject(event)].map(cell).join('  ')
}

function subject(event: FeedEvent): string | null {
  if (event.type === 'bootstrap') return event.reason ?? event.outcome
  if (event.type === 'attribution_changed') return `${event.previous.level} to ${event.attribution.level}`
  if (!isRecordEvent(event)) return 'action' in event ? event.action : null
  if ('name' in event) return event.name
  return 'model' in event ? event.model : null
}
