import { csvTranscript } from './csv.ts'
import { htmlTranscript } from './html.ts'
import { markdownTranscript } from './markdown.ts'
import type { TranscriptHead, Turn } from './schema.ts'

interface Export {
  mediaType: string
  extension: string
  /** A format that opens with a summary reads the turns twice, which keeps none of them in memory. */
  write(head: TranscriptHead, turns: () => AsyncIterable<Turn>): AsyncGenerator<string>
}

async function* jsonTranscript(head: TranscriptHead, turns: () => AsyncIterable<Turn>): AsyncGenerator<string> {
  yield `${JSON.stringify({ ...head, next_cursor: null }).slice(0, -1)},"turns":[`
  let separator = ''
  for await (const turn of turns()) {
    yield `${separator}\n${JSON.stringify(turn)}`
    separator = ','
  }
  yield '\n]}\n'
}

/** The export formats. Each includes every turn, and is streamed as the turns are read. */
export const EXPORTS = {
  json: { mediaType: 'application/json', extension: 'json', write: jsonTranscript },
  markdown: { mediaType: 'text/markdown', extension: 'md', write: markdownTranscript },
  html: { mediaType: 'text/html', extension: 'html', write: htmlTranscript },
  csv: { mediaType: 'text/csv', extension: 'csv', write: csvTranscript },
} satisfies Record<string, Export>

export const EXPORT_NAMES = Object.keys(EXPORTS) as (keyof typeof EXPORTS)[]
