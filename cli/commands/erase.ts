import { Command } from 'commander'
import { PlainError } from '../../core/errors.ts'
import { jsonObjects } from '../../core/text/json-values.ts'
import type { PersonErasure } from '../../query/governance/person-erasure-report.ts'
import { Progress } from '../progress.ts'
import { QueryClient, type ServiceOptions, withServiceOptions } from '../query-client.ts'
import { shortTime, table, write, writeJson } from '../terminal.ts'

interface Options extends ServiceOptions {
  user: string
  reason?: string
  run?: boolean
}

export function eraseCommand(): Command {
  const command = new Command('erase')
    .description("show what erasing a person's content would remove and leave; this changes nothing")
    .requiredOption('--user <id or email>', 'the person')
    .option('--run', 'erase it for good; after an interruption, run this again')
    .option('--reason <text>', 'needed with --run; it goes into the ledger, so quote no content')
  return withServiceOptions(command, 'print the report as JSON').action(async (options: Options) => {
    if (options.run && !options.reason) throw new PlainError('Give a --reason with --run.')
    const report = await erase(options)
    await (options.json ? writeJson(report) : write(describe(report)))
  })
}

async function erase(options: Options): Promise<PersonErasure> {
  const { user, reason = 'Dry run', run } = options
  const headers = { accept: 'application/x-ndjson', 'content-type': 'application/json' }
  const init = { method: 'POST', headers, body: JSON.stringify({ user, reason, dry_run: !run }) }
  const { body } = await new QueryClient(options).request('redactions', {}, init)
  const [text, progress] = [(body ?? new ReadableStream()).pipeThrough(new TextDecoderStream()), new Progress()]
  try {
    for await (const piece of jsonObjects(text, { maxChars: 2 ** 28 })) {
      const line: PersonErasure | { progress: number } = JSON.parse(piece.text)
      if ('erased' in line) return line
      progress.show(`${run ? 'Erased' : 'Examined'} ${Math.floor(100 * line.progress)}%`)
    }
  } catch {
  } finally {
    progress.clear()
  }
  throw new PlainError("This was interrupted; the service's log has the cause. Run it again to finish.")
}

function describe({ dry_run, erased, records, already_erased, left, never_erased, warning }: PersonErasure): string {
  const columns = ['SESSION', 'STARTED (UTC)', 'LEVEL']
  const facts = (one: PersonErasure['erased'][number]): (string | null)[] => [
    one.session_id,
    shortTime(one.started_at),
    one.level,
  ]
  const leftRows = left.map((one) => [...facts(one), [one.description, ...one.hold_ids].join(' ')])
  const parts = [
    warning && `warning: ${warning}\n`,
    `${dry_run ? 'Would be erased' : 'Erased'}: ${erased.length} sessions, with ${records} records. ${already_erased} had no content left.\n`,
    erased.length > 0 && table(columns, erased.map(facts)),
    left.length > 0 && `Left: ${left.length} sessions.\n${table([...columns, 'WHY'], leftRows)}`,
    `Erasure never removes:\n${never_erased.map((line) => `- ${line}\n`).join('')}`,
    dry_run && 'Nothing was changed. To erase, add --run and --reason.\n',
  ]
  return parts.filter(Boolean).join('\n')
}
