import { UnreadableFileError } from './decode.ts'

/** The lines of a text, a chunk's worth at a time. */
export async function* linesOf(text: AsyncIterable<string>, maxChars: number): AsyncGenerator<string[]> {
  let rest = ''
  for await (const chunk of text) {
    const lines = chunk.split('\n')
    lines[0] = rest + lines[0]
    rest = lines.pop() ?? ''
    if (rest.length > maxChars)
      throw new UnreadableFileError(`The file has a line of more than ${Math.round(maxChars / 1e6)} MB.`)
    yield lines
  }
  yield [rest]
}
