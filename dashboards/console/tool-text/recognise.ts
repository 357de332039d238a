import { csvRows, isRectangle, type Placement, placeIn } from './cells.ts'
import { type Member, readTree, type Tree } from './json-tree.ts'
import { languageOfFile, languageOfTool } from './languages.ts'

// Decides how a tool's input or output is laid out. Every name and value of the text has a place in the layout: what
// is not recognised becomes a field or a list item.

export type Layout =
  | { kind: 'string' | 'literal'; text: string }
  | { kind: 'code'; text: string; language: string; firstLine: number }
  | { kind: 'difference'; before: string; after: string }
  | { kind: 'table'; rows: Layout[][]; names?: string[]; placement?: Placement }
  | { kind: 'list'; items: Layout[] }
  | { kind: 'fields'; fields: Field[] }
/** A difference has the names of both of its sides. */
export type Field = [names: string[], value: Layout]

export interface ToolText {
  tool: string
  side: 'input' | 'output'
  text: string
  isCut: boolean
  /** The call's input, which names the range that an output comes from. */
  input?: string | null
}

interface Context extends Pick<ToolText, 'tool' | 'side' | 'isCut'> {
  range: string | undefined
}

const MAX_CHARS = 300_000
const MAX_COLUMNS = 100
const MAX_CSV_CELLS = 20_000
const EDITS = [
  ['old_string', 'new_string'],
  ['oldString', 'newString'],
  ['old_str', 'new_str'],
  ['old_text', 'new_text'],
  ['oldText', 'newText'],
  ['find', 'replace'],
  ['search', 'replace'],
] as const
const RANGE_NAMES = ['range', 'address', 'ranges']
const PATH_NAMES = ['file_path', 'filePath', 'path']
/** The fields that hold the cells of the range that the call names. */
const CELL_NAMES = /^(values|formulas|cells|rows|data|csv|numberFormats?)$/

/** Undefined if the text is best shown as it is. `rest` is the unfinished end of a text that was cut off. */
export function recognise({ text, input, ...call }: ToolText): { layout: Layout; rest: string } | undefined {
  if (text.length > MAX_CHARS) return undefined
  const asked = input && input.length <= MAX_CHARS ? readTree(input, true)?.tree : undefined
  const context = { ...call, range: asked?.kind === 'object' ? rangeIn(asked.members) : undefined }
  const json = readTree(text, call.isCut)
  if (json) return { layout: layoutOf(json.tree, context), rest: json.rest }
  const layout = /^\s*(\{|\[(?!masked:))/.test(text) ? undefined : bareText(text, context)
  return layout && { layout, rest: '' }
}

/** A coding agent may send only the command of a call, and a sheet may come back as CSV with nothing around it. */
function bareText(text: string, context: Context): Layout | undefined {
  if (context.side === 'output') return /csv/i.test(context.tool) ? csvTable(text, context) : undefined
  const language = languageOfTool(context.tool)
  return language && text !== '' ? { kind: 'code', text, language, firstLine: 1 } : undefined
}

function layoutOf(tree: Tree, context: Context): Layout {
  if (tree.kind === 'object') return { kind: 'fields', fields: fieldsOf(tree.members, context) }
  if (tree.kind !== 'array') return tree
  const inner = (item: Tree): Layout => layoutOf(item, { ...context, range: undefined })
  const rows = tree.items.flatMap((item) => (item.kind === 'array' ? [item.items] : []))
  if (rows.length === tree.items.length && isTabular(rows))
    return {
      kind: 'table',
      rows: rows.map((row) => row.map(inner)),
      placement: placeIn(context.range, rows, context.isCut),
    }
  return recordTable(tree.items) ?? { kind: 'list', items: tree.items.map(inner) }
}

function isTabular(rows: unknown[][]): boolean {
  return rows.some(({ length }) => length > 0) && rows.every(({ length }) => length <= MAX_COLUMNS)
}

/** Several objects with the same names and short values. */
function recordTable(items: Tree[]): Layout | undefined {
  const [first] = items
  if (first?.kind !== 'object' || items.length < 2 || editIn(first.members)) return undefined
  const names = first.members.map(([name]) => name)
  const rows: Layout[][] = []
  for (const item of items) {
    if (item.kind !== 'object' || item.members.length !== names.length) return undefined
    const row = item.members.flatMap(([name, value], index) =>
      name === names[index] && 'text' in value && value.text.length <= 80 ? [value] : [],
    )
    if (row.length !== names.length) return undefined
    rows.push(row)
  }
  return isTabular(rows) ? { kind: 'table', rows, names } : undefined
}

function csvTable(text: string, { range, isCut }: Context): Layout | undefined {
  const rows = csvRows(text)
  if (!rows || !isTabular(rows) || !isRectangle(rows, isCut) || rows.flat().length > MAX_CSV_CELLS) return undefined
  const placement = placeIn(range, rows, isCut)
  // One line or one column is more likely a message, such as an error, unless the range says otherwise.
  const isBlock = rows.length > 1 && (rows[0]?.length ?? 0) > 1
  if (!isBlock && !(placement && rows.flat().length > 1)) return undefined
  return { kind: 'table', rows: rows.map((row) => row.map((cell) => ({ kind: 'string', text: cell }))), placement }
}

function fieldsOf(members: Member[], outer: Context): Field[] {
  const edit = editIn(members)
  const range = rangeIn(members) ?? outer.range
  const named = namedLanguages(members)
  return members.flatMap(([name, value]): Field[] => {
    if (name === edit?.names[1]) return []
    if (name === edit?.names[0]) return [[[...edit.names], edit.layout]]
    const context = { ...outer, range: CELL_NAMES.test(name) ? range : undefined }
    const special = value.kind === 'string' && value.text !== '' && namedText(name, value.text, named, context)
    return [[[name], special || layoutOf(value, context)]]
  })
}

interface Named {
  code: string | undefined
  file: string | undefined
  firstLine: number
}

function namedLanguages(members: Member[]): Named {
  const path = PATH_NAMES.map((name) => stringIn(members, name)).find(Boolean)
  const start = only(members, 'startLine')
  return {
    code: /^[\w#+ -]{1,20}$/.exec(stringIn(members, 'language') ?? '')?.[0],
    file: path && languageOfFile(path),
    firstLine: start?.kind === 'literal' && /^\d{1,9}$/.test(start.text) ? Number(start.text) : 1,
  }
}

function namedText(name: string, text: string, named: Named, context: Context): Layout | undefined {
  const code = (language: string | undefined, firstLine = 1): Layout | undefined =>
    language ? { kind: 'code', text, language, firstLine } : undefined
  if (name === 'csv') return csvTable(text, context)
  if (/^(content|file_text|originalFile)$/.test(name)) return code(named.file, named.firstLine)
  if (/^(oo)?xml$/.test(name)) return code('XML')
  if (name === 'sql') return code('SQL')
  if (context.side === 'output') return undefined
  if (name === 'command') return code(languageOfTool(context.tool) ?? (/\s/.test(text) ? 'Command' : undefined))
  if (!/^(code|script|new_source)$/.test(name)) return undefined
  return code(named.code ?? languageOfTool(context.tool) ?? (/[\n(;=]/.test(text) ? 'Code' : undefined))
}

/** Two sides that are the same, but for a final line break, stay fields: a difference would show neither. */
function editIn(members: Member[]): { names: readonly [string, string]; layout: Layout } | undefined {
  for (const names of EDITS) {
    const [before, after] = names.map((name) => stringIn(members, name))
    if (before !== undefined && after !== undefined && before.replace(/\n$/, '') !== after.replace(/\n$/, ''))
      return { names, layout: { kind: 'difference', before, after } }
  }
  return undefined
}

function rangeIn(members: Member[]): string | undefined {
  const value = RANGE_NAMES.map((name) => only(members, name)).find(Boolean)
  const one = value?.kind === 'array' && value.items.length === 1 ? value.items[0] : value
  // A range that cannot be read must still displace that of the call.
  return one && (one.kind === 'string' ? one.text : '')
}

/** A name that is repeated has no one value. */
function only(members: Member[], name: string): Tree | undefined {
  const found = members.filter((member) => member[0] === name)
  return found.length === 1 ? found[0]?.[1] : undefined
}

function stringIn(members: Member[], name: string): string | undefined {
  const value = only(members, name)
  return value?.kind === 'string' ? value.text : undefined
}
