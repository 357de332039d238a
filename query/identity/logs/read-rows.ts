import { type Decoding, decodeText, peek, UnreadableFileError } from '../../../core/text/decode.ts'
import { jsonObjects } from '../../../core/text/json-values.ts'
import { linesOf } from '../../../core/text/lines.ts'
import { cellsOf, csvRows, type Header } from './csv-rows.ts'
import { apiManagement } from './formats/apim.ts'
import { bedrock } from './formats/bedrock.ts'
import { cloudTrail } from './formats/cloudtrail.ts'
import { entraSignIns } from './formats/entra.ts'
import { liteLlm } from './formats/litellm.ts'
import { nginx, parseAccessLine } from './formats/nginx.ts'
import { ownLog } from './formats/own-log.ts'
import { vertex } from './formats/vertex.ts'
import { w3c } from './formats/w3c.ts'
import { fieldName, type Line, type LogFormat, Row } from './row.ts'
import { FIELDS_DIRECTIVE, w3cRows } from './w3c-rows.ts'

/** The first format that recognises a row wins, so the most specific come first. */
const FORMATS = [entraSignIns, liteLlm, nginx, bedrock, cloudTrail, vertex, apiManagement, w3c, ownLog]

const SNIFF_CHARS = 64 * 1024
const BATCH_CHARS = 64 * 1024
const SNIFF_LINES = 50
const MAX_ROW_CHARS = 8 * 1024 * 1024
const DELIMITERS = [',', ';', '\t', '|']
/**
 * Graph, Event Hubs, LiteLLM, AWS and Google wrap their rows in a list under one of these keys. If a row's own field
 * comes before the key, the object is a row and not a wrapper.
 */
const WRAPPER = /^(?!.*"(\w*time(stamp)?|email|user_?id)"\s*:).*"(value|records|data|events|entries)"\s*:\s*$/is

export function formatOf(row: Row): LogFormat | undefined {
  return FORMATS.find((format) => format.recognises(row))
}

export function unknownFormat(): UnreadableFileError {
  return new UnreadableFileError(
    'The file is not a log from Entra, LiteLLM, nginx, Bedrock, CloudTrail, Vertex AI, API Management or IIS. ' +
      'A log of your own needs the fields time, and user_id or email. ' +
      "If it is from Entra's portal in another language than English, download the sign-ins as JSON instead.",
  )
}

/** The rows of a file in CSV, JSON, nginx's or the W3C's format, several at a time. */
export async function* readRows(file: AsyncIterable<Buffer>, decoding: Decoding): AsyncGenerator<Line[]> {
  const [chunks, text] = await peek(withLineFeeds(decodeText(file, decoding)), SNIFF_CHARS)
  const head = chunks.join('').split('\n', SNIFF_LINES)
  if (head.every((line) => line.trim() === '')) throw new UnreadableFileError('The file is empty.')
  for (const [index, line] of head.entries()) {
    if (/^\s*(\[\s*)?(\{\s*("|$)|\[\s*\]?\s*$)/.test(line)) return yield* jsonRows(text)
    if (FIELDS_DIRECTIVE.test(line)) return yield* w3cRows(linesOf(text, MAX_ROW_CHARS))
    if (parseAccessLine(line)) return yield* accessRows(text)
    const header = DELIMITERS.map((delimiter) => headerIn(line, delimiter)).find(Boolean)
    if (!header) continue
    yield [{ line: index + 1, format: header.format }]
    return yield* csvRows(linesOf(text, MAX_ROW_CHARS), index + 1, header)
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

async function* jsonRows(text: AsyncIterable<string>): AsyncGenerator<Line[]> {
  const options = { maxChars: MAX_ROW_CHARS, wrapper: WRAPPER }
  let rows: Line[] = []
  let chars = 0
  for await (const { line, text: json, fault } of jsonObjects(text, options)) {
    let parsed: unknown
    try {
      parsed = JSON.parse(json)
    } catch {}
    rows.push(parsed ? { line, row: Row.of(parsed) } : { line, fault: fault ?? 'it is not valid JSON' })
    chars += json.length + 1
    if (chars < BATCH_CHARS) continue
    yield rows
    rows = []
    chars = 0
  }
  yield rows
}

async function* accessRows(text: AsyncIterable<string>): AsyncGenerator<Line[]> {
  let line = 0
  for await (const lines of linesOf(text, MAX_ROW_CHARS)) {
    yield lines.flatMap((fields): Line[] => {
      line++
      if (!fields.trim()) return []
      const row = parseAccessLine(fields)
      return [row ? { line, row } : { line, fault: "it is not in nginx's combined format" }]
    })
  }
}

function headerIn(line: string, delimiter: string): (Header & { format: LogFormat }) | undefined {
  const cells = cellsOf(line, delimiter)
  const names = Array.isArray(cells) ? cells.map(fieldName) : []
  const format = formatOf(new Row(names.map((name) => [name, ''])))
  return format && { delimiter, names, format }
}
