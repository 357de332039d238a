import type { VNode } from 'preact'
import { useMemo, useState } from 'preact/hooks'
import { GlanceBuilder, type GlanceGroup } from '../../../../query/transcripts/glance.ts'
import { glanceNotes, moreLine, NONE, placeLine } from '../../../../query/transcripts/glance-wording.ts'
import type { Transcript } from '../../../../query/transcripts/schema.ts'
import { sessionLink } from '../../location.ts'
import { withMaskLabels } from '../../parts/masked.tsx'
import { withUnseenShown } from '../../tool-text/unseen.ts'
import { count, documentName } from '../../words.ts'
import { Marked } from './text.tsx'

const SHOWN = 4

/** What matters in a session. It is made from the turns on the page, so it shows nothing that they do not. */
export function AtAGlance({ transcript, terms }: { transcript: Transcript; terms: string[] }): VNode {
  const { session_id, turns, turn_count, next_cursor } = transcript
  const glance = useMemo(() => {
    const builder = new GlanceBuilder()
    for (const turn of turns) builder.add(turn)
    return builder.glance
  }, [turns])
  return (
    <section class="card stack glance" aria-label="At a glance">
      <h2>At a glance</h2>
      <dl>
        {glance.groups.map((group) => (
          <Group key={group.heading} group={group} linkTo={(place) => sessionLink(session_id, place, terms)} />
        ))}
      </dl>
      {next_cursor && (
        <p class="notice small">
          So far this covers {count(turns.length)} of {count(turn_count)} turns.
        </p>
      )}
      {glanceNotes(glance).map((note) => (
        <p key={note} class="small muted">
          {note}
        </p>
      ))}
    </section>
  )
}

function Group({ group, linkTo }: { group: GlanceGroup; linkTo(place: string): string }): VNode {
  const [isAsked, setAsked] = useState(false)
  const { heading, lines, more } = group
  const isWhole = isAsked || lines.length <= SHOWN + 1
  return (
    <div>
      <dt>{heading}</dt>
      <dd>
        {lines.length === 0 && <span class="muted">{NONE}</span>}
        <ul>
          {(isWhole ? lines : lines.slice(0, SHOWN)).map((line, index) => (
            <li key={index}>
              {line.subject && (
                <bdi title={withMaskLabels(line.subject)}>
                  <Marked text={withUnseenShown(line.isUrl ? documentName(line.subject) : line.subject)} />
                </bdi>
              )}{' '}
              <bdi class={line.subject ? 'muted' : undefined}>
                <Marked text={line.what} />
              </bdi>{' '}
              <a href={linkTo(line.place)}>{placeLine(line)}</a>
            </li>
          ))}
        </ul>
        {!isWhole && (
          <button type="button" class="link" onClick={() => setAsked(true)}>
            Show {count(lines.length - SHOWN)} more
          </button>
        )}
        {isWhole && more > 0 && <span class="muted">{moreLine(more)}</span>}
      </dd>
    </div>
  )
}
