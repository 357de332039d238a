import { createContext, type VNode } from 'preact'
import { useContext, useState } from 'preact/hooks'
import { Difference } from '../../parts/difference.tsx'
import type { Field, Layout } from '../../tool-text/recognise.ts'
import { withUnseenShown } from '../../tool-text/unseen.ts'
import { plural } from '../../words.ts'
import { Marked, Text } from './text.tsx'

/** True where a link or a search points into the text, so that nothing of it may be folded away. */
export const Sought = createContext(false)

const SHOWN = { row: 8, line: 14, item: 8, field: 20 }
const LOOKS_LITERAL = /^(true|false|null|-?\d[\d.eE+-]*|\s*)$/

type Of<Kind> = Extract<Layout, { kind: Kind }>

function Shown({ text }: { text: string }): VNode {
  return <Marked text={withUnseenShown(text)} />
}

/** The first few of a long run, and a button for the rest. */
function useFirst<Item>(all: Item[], noun: keyof typeof SHOWN): [shown: Item[], more: VNode | null] {
  const [isAsked, setAsked] = useState(false)
  if (useContext(Sought) || isAsked || all.length <= SHOWN[noun] + 2) return [all, null]
  const more = (
    <button type="button" class="link" onClick={() => setAsked(true)}>
      Show all {plural(all.length, noun)}
    </button>
  )
  return [all.slice(0, SHOWN[noun]), more]
}

export function LayoutView({ layout }: { layout: Layout }): VNode {
  switch (layout.kind) {
    case 'string':
      return <StringValue text={layout.text} />
    case 'literal':
      return (
        <span class="literal">
          <Marked text={layout.text} />
        </span>
      )
    case 'code':
      return <Code {...layout} />
    case 'difference':
      return <Edit {...layout} />
    case 'table':
      return <Cells {...layout} />
    case 'list':
      return <Items items={layout.items} />
    case 'fields':
      return <Fields fields={layout.fields} />
  }
}

/** A string that could be taken for a number, for `null` or for nothing keeps its quotes. */
function StringValue({ text }: { text: string }): VNode {
  const shown = withUnseenShown(LOOKS_LITERAL.test(text) ? `"${text}"` : text)
  return <Text content={{ text: shown, truncated: false, status: 'present' }} />
}

function Fields({ fields }: { fields: Field[] }): VNode {
  const [shown, more] = useFirst(fields, 'field')
  if (fields.length === 0) return <span class="literal">{'{}'}</span>
  return (
    <>
      <dl class="arguments">
        {shown.map(([names, value], index) => (
          <div key={index} class={value.kind === 'string' || value.kind === 'literal' ? undefined : 'block'}>
            <dt>
              <Shown text={names.join(' → ')} />
              {': '}
            </dt>
            <dd>
              <LayoutView layout={value} />
            </dd>
          </div>
        ))}
      </dl>
      {more}
    </>
  )
}

function Items({ items }: { items: Layout[] }): VNode {
  const [shown, more] = useFirst(items, 'item')
  if (items.length === 0) return <span class="literal">[]</span>
  return (
    <>
      <ol class="items">
        {shown.map((item, index) => (
          <li key={index}>
            <LayoutView layout={item} />
          </li>
        ))}
      </ol>
      {more}
    </>
  )
}

function Code({ text, language, firstLine }: Of<'code'>): VNode {
  const [lines, more] = useFirst(text.replace(/\n$/, '').split('\n'), 'line')
  return (
    <figure class="listing">
      <figcaption>{language}</figcaption>
      <code class="text code">
        {lines.map((line, index) => (
          <span key={index} data-line={firstLine + index}>
            <Shown text={`${line}\n`} />
          </span>
        ))}
      </code>
      {more}
    </figure>
  )
}

function Edit({ before, after }: Of<'difference'>): VNode {
  const [had, has] = [before.endsWith('\n'), after.endsWith('\n')]
  return (
    <>
      <Difference before={before} after={after} Line={Shown} isWhole={useContext(Sought)} />
      {had !== has && <p class="absent">Only the {has ? 'new' : 'old'} text ends with a line break.</p>}
    </>
  )
}

function Cells({ rows, names, placement }: Of<'table'>): VNode {
  const [shown, more] = useFirst(rows, 'row')
  const heads = names ?? placement?.columns
  return (
    <>
      {/* biome-ignore lint/a11y/noNoninteractiveTabindex: A wide table must be scrollable by keyboard. */}
      <div class="cells" tabIndex={0}>
        <table>
          {heads && (
            <thead>
              <tr>
                {placement && <td />}
                {heads.map((head, index) => (
                  <th key={index} scope="col">
                    {names ? <Shown text={head} /> : head}
                  </th>
                ))}
              </tr>
            </thead>
          )}
          <tbody>
            {shown.map((row, index) => (
              <tr key={index}>
                {placement && <th scope="row">{placement.firstRow + index}</th>}
                {row.map((cell, column) => (
                  <td key={column} class={cell.kind === 'literal' ? 'number' : undefined}>
                    {cell.kind === 'string' ? <Shown text={cell.text} /> : <LayoutView layout={cell} />}
                  </td>
                ))}
              </tr>
            ))}
          </tbody>
        </table>
      </div>
      {more}
    </>
  )
}
