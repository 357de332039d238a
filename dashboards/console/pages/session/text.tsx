import { createContext, type VNode } from 'preact'
import { useContext, useState } from 'preact/hooks'
import type { Content } from '../../../../core/model/content.ts'
import { findFolded } from '../../../../core/text/find-folded.ts'
import { sliceWhole } from '../../../../core/text/placeholders.ts'
import { withoutJsonEscapes } from '../../../../core/text/readable.ts'
import { absenceNote, CUT_NOTE } from '../../../../query/transcripts/wording.ts'
import { MaskedText } from '../../parts/masked.tsx'

/** What every step of one transcript needs to know. */
export const Reading = createContext<{ sessionId: string; terms: string[]; unfolded: boolean }>({
  sessionId: '',
  terms: [],
  unfolded: false,
})

export function holds(text: string | null | undefined, terms: string[]): boolean {
  return terms.length > 0 && findFolded(text ?? '', terms).length > 0
}

/** Draws any part of a step's content, with its highlights and a button for each masked value. */
export function Marked({ text }: { text: string }): VNode {
  return <MaskedText text={text} terms={useContext(Reading).terms} />
}

/** Lays JSON out for reading, with its strings unescaped. The text is left as it is if parsing would lose anything. */
function readable(text: string): string {
  try {
    const value: unknown = JSON.parse(text)
    const isWhole = typeof value === 'object' && JSON.stringify(value) === text
    return isWhole ? layOut(value, '').replace(/^\n/, '') : withoutJsonEscapes(text)
  } catch {
    // JSON that the sender cut short still reads better with a row on each line.
    return withoutJsonEscapes(/^[[{]/.test(text) ? text.replace(/(\],(?=\[)|\},(?=\{))/g, '$1\n') : text)
  }
}

function layOut(value: unknown, indent: string): string {
  if (typeof value === 'string' && value.includes('\n')) return `\n${value}`.replaceAll('\n', `\n${indent}│ `)
  if (typeof value === 'string' && value !== '') return value
  const members = typeof value === 'object' && value !== null ? Object.entries(value) : []
  const isRow = Array.isArray(value) && value.every((item) => typeof item !== 'object' && String(item).length < 60)
  if (members.length === 0 || isRow) return JSON.stringify(value)
  return members
    .map(([key, member]) => `\n${indent}${Array.isArray(value) ? '–' : `${key}:`} ${layOut(member, `${indent}  `)}`)
    .join('')
}

const FOLD = { chars: 700, lines: 8 }

/** A piece of content, or why it is not there. A long one is folded unless it holds a match. */
export function Text({ content, code }: { content: Content; code?: boolean }): VNode {
  const { terms } = useContext(Reading)
  const [isAsked, setAsked] = useState(false)
  if (content.text === null) return <p class="absent">{absenceNote(content)}</p>
  const whole = code ? readable(content.text) : content.text
  const start = sliceWhole(whole, 0, FOLD.chars).split('\n', FOLD.lines).join('\n').toWellFormed()
  const isFolded = !isAsked && !holds(whole, terms) && whole.length > start.length + 80
  return (
    <>
      <div class={code ? 'text code' : 'text'} dir={code ? undefined : 'auto'}>
        {whole === '' ? <span class="muted">Empty</span> : <Marked text={isFolded ? `${start} …` : whole} />}
      </div>
      {isFolded && (
        <button type="button" class="link" onClick={() => setAsked(true)}>
          Show all {whole.length.toLocaleString()} characters
        </button>
      )}
      {content.truncated && <p class="cut">{CUT_NOTE}</p>}
    </>
  )
}
