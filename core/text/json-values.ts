/** The text of one JSON object, or a fault for input that is not one, with the line on which it starts. */
export interface JsonPiece {
  line: number
  text: string
  /** Set when the piece is known not to be an object, without parsing it. */
  fault?: string
}

export interface JsonSplitting {
  maxChars: number
  /**
   * If this matches an object's text up to the start of a list in it, the list's members are returned instead of the
   * object.
   */
  wrapper?: RegExp
}

/**
 * Splits JSON Lines, a JSON array or pretty-printed objects into single objects, holding only one in memory at a time.
 * A truncated line is reported as a fault and does not affect the lines after it.
 */
export async function* jsonObjects(text: AsyncIterable<string>, options: JsonSplitting): AsyncGenerator<JsonPiece> {
  const splitter = new Splitter(options)
  for await (const chunk of text) yield* splitter.take(chunk)
  yield* splitter.end()
}

const WRAPPER_CHARS = 2000

class Splitter {
  readonly #maxChars: number
  readonly #wrapper: RegExp | undefined
  #pieces: JsonPiece[] = []
  #line = 1
  #strayLine = 0
  /** The object being read, with its text from before the current input buffer. */
  #open: { line: number; text: string; depth: number } | undefined
  #inString = false
  #escaped = false
  #previous = ''
  /** True inside a wrapper object, where text between the members belongs to the wrapper and is not a fault. */
  #wrapped = false

  constructor({ maxChars, wrapper }: JsonSplitting) {
    this.#maxChars = maxChars
    this.#wrapper = wrapper
  }

  take(chunk: string): JsonPiece[] {
    let from = 0
    for (let at = 0; at < chunk.length; at++) {
      const character = chunk.charAt(at)
      const endsLine = character === '\r' || character === '\n'
      if (endsLine && !(character === '\n' && this.#previous === '\r')) this.#line++
      const startsLine = this.#previous === '\n' || this.#previous === '\r'
      this.#previous = character
      if (this.#inString) {
        this.#readString(character, endsLine)
        continue
      }
      // If a one-line object is still open when `{` appears in the first column, that object was truncated and this is
      // the next line of JSON Lines.
      if (
        character === '{' &&
        startsLine &&
        this.#open &&
        /^\{ ?"/.test(this.#open.text + chunk.slice(from, from + 3))
      ) {
        this.#close('', 'it is cut short')
      }
      const open = this.#open
      if (character === '"' && (open || this.#wrapped)) this.#inString = true
      else if (!open) {
        if (character === '{') [this.#open, from] = [{ line: this.#line, text: '', depth: 1 }, at]
        else if (character === '}') this.#wrapped = false
        else if (!this.#wrapped && !/[\s,[\]]/.test(character)) this.#stray()
      } else if (character === '[' && open.depth === 1 && this.#isWrapper(open.text, chunk.slice(from, at))) {
        this.#open = undefined
        this.#wrapped = true
      } else if (character === '{' || character === '[') open.depth++
      else if ((character === '}' || character === ']') && --open.depth === 0) this.#close(chunk.slice(from, at + 1))
    }
    if (this.#open && this.#open.text.length <= this.#maxChars) this.#open.text += chunk.slice(from)
    return this.#pieces.splice(0)
  }

  end(): JsonPiece[] {
    if (this.#open) this.#close('', 'it is cut short')
    return this.#pieces
  }

  #readString(character: string, endsLine: boolean): void {
    if (endsLine) this.#close('', 'it is cut short')
    this.#inString = !endsLine && (this.#escaped || character !== '"')
    this.#escaped = this.#inString && !this.#escaped && character === '\\'
  }

  #isWrapper(earlier: string, latest: string): boolean {
    return !this.#wrapped && earlier.length + latest.length < WRAPPER_CHARS && !!this.#wrapper?.test(earlier + latest)
  }

  #close(tail: string, fault?: string): void {
    if (!this.#open) return
    const { line, text } = this.#open
    const problem = fault ?? (text.length + tail.length > this.#maxChars ? 'it is too large' : undefined)
    this.#pieces.push(problem ? { line, text: '', fault: problem } : { line, text: text + tail })
    this.#open = undefined
  }

  #stray(): void {
    if (this.#strayLine !== this.#line) this.#pieces.push({ line: this.#line, text: '', fault: 'it is not JSON' })
    this.#strayLine = this.#line
  }
}
