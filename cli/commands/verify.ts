import { existsSync, statSync } from 'node:fs'
import { type FileHandle, open } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { text } from 'node:stream/consumers'
import { Command } from 'commander'
import { errorCode, PlainError } from '../../core/errors.ts'
import { openNamelessFile } from '../../core/nameless-file.ts'
import { decodeText } from '../../core/text/decode.ts'
import { jsonObjects } from '../../core/text/json-values.ts'
import type { Report } from '../../query/evidence/report.ts'
import { checkpointsIn, publicKeysIn } from '../../query/evidence/signed-note.ts'
import { verifyBundle } from '../../query/evidence/verify-bundle.ts'
import { Progress, readWithProgress } from '../progress.ts'
import { QueryClient, type ServiceOptions, withServiceOptions } from '../query-client.ts'
import { write, writeJson } from '../terminal.ts'

interface Options extends ServiceOptions {
  key?: string
  checkpoint?: string
}

/** Only the newest checkpoints are sent, because a checkpoint also covers every entry before it. */
const MAX_CHECKPOINTS = 2000

const readText = (path: string): Promise<string> => text(decodeText(readWithProgress(path, 'Read')))

export function verifyCommand(): Command {
  const command = new Command('verify')
    .description('check that nothing stored was altered, removed or inserted; or check a bundle, offline')
    .argument('[bundle]', 'the bundle of a session or of a case')
    .option('--key <key or file>', 'for a bundle: the public key, as "agent-audit signing-key" prints it')
    .option('--checkpoint <file>', 'for the ledger: checkpoints kept elsewhere, as notes or as events from the SIEM')
  return withServiceOptions(command, 'print the report as JSON').action(
    async (bundle: string | undefined, options: Options) => {
      if (bundle ? options.checkpoint : options.key)
        throw new PlainError('Use --key only when checking a bundle, and --checkpoint only when checking the ledger.')
      const report = await (bundle ? checkBundle(bundle, options) : checkLedger(options))
      if (!report.ok) process.exitCode = 1
      if (options.json) return writeJson(report)
      for (const { kind, description, session_id } of report.faults)
        await write(`${kind}: ${description}${session_id ? ` (session ${session_id})` : ''}\n`)
      for (const warning of report.warnings) await write(`warning: ${warning}\n`)
      const signed = bundle ? '' : `; the first ${report.signed_through} are under a signed checkpoint`
      await write(
        report.ok
          ? `Intact: ${report.checked} entries checked${signed}.\n`
          : `NOT intact: ${report.faults.length} faults.\n`,
      )
    },
  )
}

async function checkBundle(path: string, { key }: Options): Promise<Report> {
  const keys = publicKeysIn(key && existsSync(key) ? await readText(key) : (key ?? ''))
  if (keys.length === 0)
    throw new PlainError(
      'Give the public key with --key; "agent-audit signing-key" prints it where the bundle was made.',
    )
  const file = await openForReading(path)
  const progress = new Progress()
  try {
    return await verifyBundle(file, keys, (share) => progress.show(`Checked ${Math.floor(100 * share)}%`))
  } finally {
    progress.clear()
    await file.close()
  }
}

/** A zip file is read from its end, so one that comes through a pipe is copied first. */
async function openForReading(path: string): Promise<FileHandle> {
  if (path !== '-' && statSync(path, { throwIfNoEntry: false })?.isFile()) {
    return open(path).catch((error: unknown) => {
      throw new PlainError(`The file ${path} cannot be read (${errorCode(error)}).`)
    })
  }
  const copy = await openNamelessFile(tmpdir())
  for await (const bytes of readWithProgress(path, 'Read')) await copy.writeFile(bytes)
  return copy
}

async function checkLedger(options: Options): Promise<Report> {
  const headers = { accept: 'application/x-ndjson', 'content-type': 'application/json' }
  const outside =
    options.checkpoint && checkpointsIn(await readText(options.checkpoint)).sort((a, b) => a.size - b.size)
  const init = outside
    ? {
        method: 'POST',
        body: JSON.stringify({
          checkpoints: outside
            .slice(-MAX_CHECKPOINTS)
            .map(({ note }) => note)
            .join(''),
        }),
      }
    : {}
  const { body } = await new QueryClient(options).request('integrity', {}, { ...init, headers })
  const progress = new Progress()
  try {
    for await (const piece of jsonObjects((body ?? new ReadableStream()).pipeThrough(new TextDecoderStream()), {
      maxChars: 2 ** 24,
    })) {
      const line: Report | { progress: number } = JSON.parse(piece.text)
      if ('ok' in line) return line
      progress.show(`Checked ${Math.floor(100 * line.progress)}%`)
    }
  } catch {
  } finally {
    progress.clear()
  }
  throw new PlainError("The check was interrupted; the service's log has the cause.")
}
