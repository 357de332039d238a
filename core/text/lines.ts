import { UnreadableFileError } from './decode.ts'

/** Splits streamed text into lines, and yields those that each piece of input completes as one array. */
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
