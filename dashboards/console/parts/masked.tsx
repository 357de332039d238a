import type { VNode } from 'preact'
import { useState } from 'preact/hooks'
import {
  type MaskedKind,
  PLACEHOLDER_START,
  type Placeholder,
  placeholdersIn,
} from '../../../core/text/placeholders.ts'
import { api, request } from '../api.ts'
import { useAction } from '../loading.ts'
import { Marked } from './labels.tsx'

const NAMES: Record<MaskedKind, string> = {
  credential: 'credential',
  private_key: 'private key',
  card_number: 'card number',
  iban: 'account number',
  lookalike: 'text like a placeholder',
}

interface MaskedTextProps {
  text: string
  /** What to highlight. A term that is the start of a placeholder highlights that masked value. */
  terms?: readonly string[]
  /** A link cannot hold a button, so its values are revealed on the page that it opens. */
  inLink?: boolean
}

/** Content that the service has masked, with a label and a button for each placeholder. */
export function MaskedText({ text, terms = [], inLink }: MaskedTextProps): VNode {
  const found = placeholdersIn(text)
  const isSought = ({ start }: Placeholder): boolean =>
    terms.some((term) => term.startsWith(PLACEHOLDER_START) && text.startsWith(term, start))
  return (
    <>
      {found.flatMap((one, index) => [
        <Marked key={one.start} text={text.slice(found[index - 1]?.end ?? 0, one.start)} terms={terms} />,
        <MaskedValue
          key={`${one.start}/${one.reference}`}
          placeholder={one}
          isSought={isSought(one)}
          inLink={inLink}
        />,
      ])}
      <Marked text={text.slice(found.at(-1)?.end ?? 0)} terms={terms} />
    </>
  )
}

/** For a place that takes no markup, such as a tooltip or a page's title. */
export function withMaskLabels(text: string): string {
  return placeholdersIn(text).reduceRight(
    (so, { kind, start, end }) => `${so.slice(0, start)}[masked ${NAMES[kind]}]${so.slice(end)}`,
    text,
  )
}

function MaskedValue(props: { placeholder: Placeholder; isSought: boolean; inLink?: boolean }): VNode {
  const { kind, reference } = props.placeholder
  const [value, setValue] = useState<string>()
  const { error, run } = useAction()
  const Label = props.isSought ? 'mark' : 'span'
  const verb = value === undefined ? 'Reveal' : 'Hide'
  async function toggle(): Promise<void> {
    setValue(
      value === undefined ? (await request<{ value: string }>(api`masked-values/${reference}`)).value : undefined,
    )
  }
  return (
    <span class={value === undefined ? 'masked' : 'masked revealed'}>
      <Label>{value ?? `Masked ${NAMES[kind]}`}</Label>
      {!props.inLink && (
        <button
          type="button"
          class="link"
          aria-label={`${verb} this ${NAMES[kind]}`}
          title={value === undefined ? 'Revealing it is recorded in the access log' : undefined}
          onClick={() => run(toggle)}
        >
          {verb}
        </button>
      )}
      {error && <span role="alert"> {error}</span>}
    </span>
  )
}
