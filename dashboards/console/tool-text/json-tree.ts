// JSON.parse rounds long numbers, drops a repeated key and reorders numeric keys. A reviewer must see what was sent,
// so this reader keeps all three.

export type Tree =
  | { kind: 'string'; text: string }
  /** A number, `true`, `false` or `null`, spelled as it was sent. */
  | { kind: 'literal'; text: string }
  | { kind: 'array'; items: Tree[] }
  | { kind: 'object'; members: Member[] }
export type Member = [name: string, value: Tree]

const MAX_DEPTH = 10
const MAX_VALUES = 20_000

const SPACE = /[ \t\r\n]*/y
const STRING = /"[^"\\]*(?:\\.[^"\\]*)*"/y
/** A number at the very end may have lost digits, so something must follow it. */
const LITERAL = /(?:true|false|null|-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?)(?=[ \t\r\n,\]}])/y

class Reader {
  /** The end of the last thing that is in the tree. */
  kept = 0
  isStopped = false
  isTooLarge = false
  readonly #text: string
  #at = 0
  #values = 0

  constructor(text: string) {
    this.#text = text
  }

  value(depth: number): Tree | undefined {
    this.isTooLarge ||= depth > MAX_DEPTH || ++this.#values > MAX_VALUES
    const tree = this.isTooLarge ? undefined : (this.#container(depth) ?? this.#scalar())
    if (!tree) this.isStopped = true
    return tree
  }

  #container(depth: number): Tree | undefined {
    if (this.#skip('[')) return { kind: 'array', items: this.#until(']', () => this.value(depth + 1)) }
    if (this.#skip('{')) return { kind: 'object', members: this.#until('}', () => this.#member(depth + 1)) }
    return undefined
  }

  #scalar(): Tree | undefined {
    const literal = this.#match(LITERAL)
    const text = literal ?? this.#string()
    if (text === undefined) return undefined
    this.kept = this.#at
    return { kind: literal ? 'literal' : 'string', text }
  }

  #member(depth: number): Member | undefined {
    const name = this.#string()
    const value = name !== undefined && this.#skip(':') ? this.value(depth) : undefined
    return name !== undefined && value ? [name, value] : undefined
  }

  #until<Item>(end: string, read: () => Item | undefined): Item[] {
    const items: Item[] = []
    this.kept = this.#at
    while (!this.isStopped && !this.#skip(end)) {
      const item = items.length === 0 || this.#skip(',') ? read() : undefined
      if (item) items.push(item)
      else this.isStopped = true
    }
    if (!this.isStopped) this.kept = this.#at
    return items
  }

  #string(): string | undefined {
    const start = this.#at
    try {
      return JSON.parse(this.#match(STRING) ?? '')
    } catch {
      this.#at = start
      return undefined
    }
  }

  #skip(character: string): boolean {
    this.#match(SPACE)
    const isNext = this.#text[this.#at] === character
    if (isNext) this.#at++
    return isNext
  }

  #match(pattern: RegExp): string | undefined {
    if (pattern !== SPACE) this.#match(SPACE)
    pattern.lastIndex = this.#at
    const found = pattern.exec(this.#text)?.[0]
    this.#at += found?.length ?? 0
    return found
  }
}

/**
 * Reads JSON. Of a text that the sender cut off, it reads the values that are whole, and `rest` is what follows them.
 * Undefined for any other text, and for one that is too deep or has too many values to lay out.
 */
export function readTree(text: string, isCut: boolean): { tree: Tree; rest: string } | undefined {
  const reader = new Reader(text)
  const tree = reader.value(0)
  const rest = text.slice(reader.kept)
  if (!tree || reader.isTooLarge) return undefined
  if (!reader.isStopped && /^[ \t\r\n]*$/.test(rest)) return { tree, rest: '' }
  const isEmpty = (tree.kind === 'array' ? tree.items : tree.kind === 'object' ? tree.members : []).length === 0
  return isCut && !isEmpty ? { tree, rest } : undefined
}
