import { Command, Option } from 'commander'
import { EXPORT_NAMES } from '../../query/transcripts/exports.ts'
import { writeWholeFile } from '../output-file.ts'
import { QueryClient, type ServiceOptions, withServiceOptions } from '../query-client.ts'
import { write } from '../terminal.ts'

export function transcriptCommand(): Command {
  const command = new Command('transcript')
    .description('print a whole session')
    .argument('<id>', 'a session id, as "agent-audit sessions" lists it')
    .addOption(
      new Option('--format <format>', 'the format of the transcript').choices(EXPORT_NAMES).default('markdown'),
    )
    .option('--mask', 'mask secrets and account numbers')
    .option('-o, --output <file>', 'write to this file instead of standard output, which escapes control characters')
  return withServiceOptions(command, 'the same as --format json').action(
    async (id: string, options: ServiceOptions & { format: string; output?: string; mask?: boolean }) => {
      const query = { format: options.json ? 'json' : options.format, download: true, mask: options.mask }
      const { body } = await new QueryClient(options).request(`sessions/${encodeURIComponent(id)}`, query)
      if (options.output && body) return writeWholeFile(options.output, body)
      for await (const text of body?.pipeThrough(new TextDecoderStream()) ?? []) await write(text)
    },
  )
}
