import { Command } from 'commander'
import type { Transcript } from '../../query/transcripts/schema.ts'
import { QueryClient, type ServiceOptions, withServiceOptions } from '../query-client.ts'
import { write, writeJson } from '../terminal.ts'

export function transcriptCommand(): Command {
  const command = new Command('transcript')
    .description('print a whole session as Markdown')
    .argument('<id>', 'a session id, as "agent-audit sessions" lists it')
  return withServiceOptions(command, 'print JSON instead').action(async (id: string, options: ServiceOptions) => {
    const client = new QueryClient(options)
    const path = `sessions/${encodeURIComponent(id)}`
    if (options.json) return writeJson(await wholeTranscript(client, path))
    const { body } = await client.request(path, { format: 'markdown' })
    for await (const text of body?.pipeThrough(new TextDecoderStream()) ?? []) await write(text)
  })
}

async function wholeTranscript(client: QueryClient, path: string): Promise<Transcript> {
  const transcript = await client.get<Transcript>(path)
  while (transcript.next_cursor) {
    const { turns, next_cursor } = await client.get<Transcript>(path, { cursor: transcript.next_cursor })
    transcript.turns.push(...turns)
    transcript.next_cursor = next_cursor
  }
  return transcript
}
