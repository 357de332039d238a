import { StringDecoder } from 'node:string_decoder'

/** Reads UTF-8 text as the pieces between a separator, as many at a time as are asked for. */
export class Pieces {
  readonly #pieces: AsyncGenerator<string>

  constructor(bytes: AsyncIterable<Buffer>, separator: string) {
    this.#pieces = split(bytes, separator)
  }

  /** Fewer than `count` at the end of the text. */
  async take(count = Number.POSITIVE_INFINITY): Promise<string[]> {
    const taken: string[] = []
    while (taken.length < count) {
      const next = await this.#pieces.next()
      if (next.done) break
      taken.push(next.value)
    }
    return taken
  }
}

/** An empty last piece, as after a final line feed, is left out. */
async function* split(bytes: AsyncIterable<Buffer>, separator: string): AsyncGenerator<string> {
  const decoder = new StringDecoder()
  let [settled, tail] = ['', '']
  for await (const chunk of bytes) {
    const pieces = (tail + decoder.write(chunk)).split(separator)
    const last = pieces.pop() ?? ''
    for (const piece of pieces) {
      yield settled + piece
      settled = ''
    }
    // Only the end of an unfinished piece can be the start of a separator, so the rest is not searched again.
    settled += last.slice(0, -separator.length)
    tail = last.slice(-separator.length)
  }
  const last = settled + tail + decoder.end()
  if (last) yield last
}
