import { pipeline, Readable } from 'node:stream'
import { parse } from 'csv-parse'
import { parse as parseAll } from 'csv-parse/sync'
import { decodeText, peek, UnreadableFileError } from '../../core/text/decode.ts'
import { jsonObjects } from '../../core/text/json-values.ts'
import { entraSignIns } from './formats/entra.ts'
import { liteLlm } from './formats/litellm.ts'
import { nginx, parseAccessLine } from './formats/nginx.ts'
import { ownLog } from './formats/own-log.ts'
import { fieldName, type LogFormat, Row } from './row.ts'

/** The most particular first. */
const FORMATS = [entraSignIns, liteLlm, nginx, ownLog]

/** A row, or why a line is none. */
export type Line = { line: number } & ({ row: Row } | { fault: string })

const SNIFF_CHARS = 64 * 1024
const SNIFF_LINES = 50
const MAX_ROW_CHARS = 8 * 1024 * 1024
const DELIMITERS = [',', ';', '\t', '|']
const LENIENT = { relax_column_count: true, relax_quotes: true, ltrim: true }

export function formatOf(row: Row): LogFormat | undefined {
  return FORMATS.find((format) => format.recognises(row))
}

export function unknownFormat(): UnreadableFileError {
  return new UnreadableFileError(
    'The file is no Entra sign-in, LiteLLM or nginx log, and lacks what a log of your own needs: time, and user_id or email.',
  )
}

/** The rows of a file in CSV, JSON or nginx's format. */
export async function* readRows(file: AsyncIterable<Buffer>): AsyncGenerator<Line> {
  const [chunks, text] = await peek(withLineFeeds(decodeText(file)), SNIFF_CHARS)
  const head = chunks.join('').split('\n', SNIFF_LINES)
  if (head.every((line) => line.trim() === '')) throw new UnreadableFileError('The file is empty.')
  for (const [index, line] of head.entries()) {
    if (/^\s*(\[\s*)?(\{\s*("|$)|\[\s*\]?\s*$)/.test(line)) return yield* jsonRows(text)
    if (parseAccessLine(line)) return yield* accessRows(text)
    const header = DELIMITERS.map((delimiter) => headerIn(line, delimiter)).find(Boolean)
    if (header) return yield* csvRows(linesOf(text), index + 1, header)
  }
  throw unknownFormat()
}

async function* withLineFeeds(text: AsyncIterable<string>): AsyncGenerator<string> {
  let afterReturn = false
  for await (const chunk of text) {
    yield (afterReturn && chunk.startsWith('\n') ? chunk.slice(1) : chunk).replace(/\r+\n?/g, (ends) =>
      ends.endsWith('\n') ? '\n' : '\n'.repeat(ends.length),
    )
    if (chunk) afterReturn = chunk.endsWith('\r')
  }
}

async function* linesOf(text: AsyncIterable<string>): AsyncGenerator<string[]> {
  let rest = ''
  for await (const chunk of text) {
    const lines = chunk.split('\n')
    lines[0] = rest + lines[0]
    rest = lines.pop() ?? ''
    if (rest.length > MAX_ROW_CHARS) throw new UnreadableFileError('The file has a line of more than 8 MB.')
    yield lines
  }
  yield [rest]
}

async function* jsonRows(text: AsyncIterable<string>): AsyncGenerator<Line> {
  const options = { maxChars: MAX_ROW_CHARS, wrappers: ['value', 'records', 'data'] }
  for await (const { line, text: json, fault } of jsonObjects(text, options)) {
    let parsed: unknown
    try {
      parsed = JSON.parse(json)
    } catch {}
    yield parsed ? { line, row: Row.of(parsed) } : { line, fault: fault ?? 'it is not valid JSON' }
  }
}

async function* accessRows(text: AsyncIterable<string>): AsyncGenerator<Line> {
  let line = 0
  for await (const lines of linesOf(text)) {
    for (const entry of lines) {
      line++
      const row = parseAccessLine(entry)
      if (entry.trim()) yield row ? { line, row } : { line, fault: "it is not in nginx's combined format" }
    }
  }
}

interface Header {
  delimiter: string
  names: string[]
}

function headerIn(line: string, delimiter: string): Header | undefined {
  const [cells = []] = parseAll(line, { ...LENIENT, ltrim: false, delimiter, skip_records_with_error: true })
  const names = cells.map(fieldName)
  return formatOf(new Row(names.map((name) => [name, '']))) && { delimiter, names }
}

async function* csvRows(text: AsyncIterable<string[]>, headerLine: number, header: Header): AsyncGenerator<Line> {
  const { delimiter, names } = header
  // The lines above the header are dropped unparsed, because a title may hold a lone quote.
  async function* body(): AsyncGenerator<string> {
    let toDrop = headerLine
    for await (const lines of text) {
      toDrop -= lines.splice(0, toDrop).length
      if (lines.length > 0) yield `${lines.join('\n')}\n`
    }
  }
  const options = { ...LENIENT, ltrim: delimiter !== '\t', delimiter, record_delimiter: '\n' }
  const parser = parse({ ...options, max_record_size: MAX_ROW_CHARS, skip_records_with_error: true })
  let unreadable = false
  parser.on('skip', () => {
    unreadable = true
  })
  let next = headerLine + 1
  for await (const cells of pipeline(Readable.from(body()), parser, () => {}) as AsyncIterable<string[]>) {
    const line = next
    next += cells.join('').split('\n').length
    if (cells.every((cell) => cell.trim() === '') || cells.every((cell, at) => fieldName(cell) === names[at])) continue
    if (cells.slice(names.length).some((cell) => cell.trim()))
      yield { line, fault: 'it has more cells than the header' }
    else yield { line, row: new Row(names.map((name, at) => [name, cells[at]])) }
  }
  if (unreadable) yield { line: next, fault: 'a quote is never closed, so nothing from here on could be read' }
}
