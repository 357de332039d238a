import type { Content } from '../../core/model/content.ts'
import { parseObject } from '../../core/text/parse-object.ts'
import { sliceWhole } from '../../core/text/placeholders.ts'

const MAX_CHARS = 200
const MAX_PARSED_CHARS = 100_000
const FILE_NAMES = ['file_path', 'notebook_path']
const OTHER_NAMES = ['url', 'command', 'full_command', 'query', 'path']
const PLACE_NAMES = ['sheet', 'sheetName', 'range', 'slide', 'paragraph']
const STRING_MEMBER = /"(\w{1,30})"\s*:\s*("[^"\\]*(?:\\.[^"\\]*)*")/g

/** One line of a text. A masked value stays whole. */
export function shortened(text: string): string {
  const start = sliceWhole(text, 0, MAX_CHARS)
  const line = start.toWellFormed().replace(/\s*\n\s*/g, ' ⏎ ')
  return start.length < text.length ? `${line} …` : line
}

/** Of an input that is cut off or huge, only the strings near its start are read. */
function argumentsIn(text: string): Record<string, unknown> {
  const whole = text.length <= MAX_PARSED_CHARS ? parseObject<Record<string, unknown>>(text) : {}
  if (Object.keys(whole).length > 0) return whole
  const found = [...text.slice(0, 4000).matchAll(STRING_MEMBER)].reverse()
  return Object.fromEntries(found.map(([member, name = '']) => [name, parseObject<typeof whole>(`{${member}}`)[name]]))
}

/** What a call was aimed at, as far as its input says: a file, an address, a command or a place in the document. */
export function subjectOf(input: Content | null): { subject: string | null; isFile: boolean } {
  const text = input?.text ?? ''
  // A coding agent may send only the path or the command.
  if (!/^\s*(\{|\[(?!masked:))/.test(text)) return { subject: shortened(text) || null, isFile: false }
  const values = argumentsIn(text)
  const textOf = (name: string): string => {
    const value = values[name]
    return typeof value === 'string' ? value : typeof value === 'number' ? `${name} ${value}` : ''
  }
  const file = FILE_NAMES.map(textOf).find(Boolean)
  const subject = file ?? OTHER_NAMES.map(textOf).find(Boolean) ?? PLACE_NAMES.map(textOf).filter(Boolean).join(', ')
  return { subject: shortened(subject) || null, isFile: file !== undefined }
}
