import { Command } from 'commander'
import { PlainError } from '../../core/errors.ts'
import { readSettings } from '../../core/settings/environment.ts'
import { findSecret } from '../../core/settings/secrets.ts'
import { decodeText } from '../../core/text/decode.ts'
import { type JsonPiece, jsonObjects } from '../../core/text/json-values.ts'
import { type Export, postExport, RefusedError } from '../collector-client.ts'
import { readWithProgress } from '../progress.ts'
import { ownServiceUrl, serviceFetch } from '../service-connection.ts'
import { write, writeJson } from '../terminal.ts'

const SIGNALS: Record<string, Export['signal']> = { Spans: 'traces', Logs: 'logs', Metrics: 'metrics' }
const MAX_CHARS = 20 * 1024 * 1024

export function replayCommand(): Command {
  return new Command('replay')
    .description('send saved OTLP exports to the collector, in order; sending them again changes nothing')
    .argument('<file>', 'OTLP JSON or JSON Lines, gzipped or not; - for standard input')
    .option('--url <url>', "the collector (default: this machine's)")
    .option('--json', 'print the result as JSON')
    .addHelpText(
      'after',
      '\nThe token is AUDIT_INGEST_TOKEN if that is set, and otherwise the ingest token of this installation.',
    )
    .action(async (file: string, { url, json }: { url?: string; json?: boolean }) => {
      const post = poster(url)
      const result = { sent: 0, skipped: [] as { line: number; reason: string }[] }
      for await (const piece of jsonObjects(decodeText(readWithProgress(file, 'Sent')), { maxChars: MAX_CHARS })) {
        const reason = await send(piece, post)
        if (reason) result.skipped.push({ line: piece.line, reason })
        else result.sent++
      }
      if (result.sent + result.skipped.length === 0) throw new PlainError(`The file ${file} is empty.`)
      if (result.skipped.length > 0) process.exitCode = 1
      if (json) return writeJson(result)
      for (const { line, reason } of result.skipped) await write(`Line ${line}: ${reason}\n`)
      await write(`Sent ${result.sent} exports in full; ${result.skipped.length} were skipped or partly rejected.\n`)
    })
}

type Post = (request: Export) => Promise<string | undefined>

function poster(url: string | undefined): Post {
  const settings = readSettings(process.env, 'command')
  const token = findSecret(settings, 'ingestToken')
  if (!token) {
    throw new PlainError(`There is no token in ${settings.dataDir}; start the service, or set AUDIT_INGEST_TOKEN.`)
  }
  const collector = url?.replace(/\/+$/, '') ?? ownServiceUrl(settings, 'collector')
  const toCollector = serviceFetch(settings, 'collector')
  return (request) => postExport(collector, { authorization: `Bearer ${token}` }, request, toCollector)
}

/** Resolves to the reason if the export was skipped or partly rejected, and to undefined if all of it was accepted. */
async function send({ text, fault }: JsonPiece, post: Post): Promise<string | undefined> {
  if (fault) return `Skipped, because ${fault}.`
  const signal = SIGNALS[/"resource(Spans|Logs|Metrics)"\s*:/.exec(text)?.[1] ?? '']
  if (!signal) return 'Skipped, because it has no resourceSpans, resourceLogs or resourceMetrics.'
  return post({ signal, encoding: 'json', body: text }).catch((error: unknown) => {
    if (error instanceof RefusedError) return error.message
    throw error
  })
}
