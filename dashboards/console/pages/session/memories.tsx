import type { VNode } from 'preact'
import type { Content } from '../../../../core/model/content.ts'
import type { Turn } from '../../../../query/transcripts/schema.ts'
import { changesLink, resourceLink } from '../../location.ts'
import { ActionBadge, ResourceName } from '../../parts/changes.tsx'
import { plural } from '../../words.ts'

const SHOWN = 10

interface Memory {
  path: Content | undefined
  actions: string[]
}

/** The memories that a session changed, each with a link to its history. */
export function SessionMemories({ sessionId, turns }: { sessionId: string; turns: Turn[] }): VNode | null {
  const memories = new Map<string, Memory>()
  for (const step of turns.flatMap(({ steps }) => steps)) {
    if (step.type !== 'other' || step.change?.kind !== 'memory') continue
    const { path, actions = [] } = memories.get(step.change.resource_id) ?? {}
    actions.push(step.change.action)
    memories.set(step.change.resource_id, { path: step.path?.text ? step.path : path, actions })
  }
  if (memories.size === 0) return null
  return (
    <section class="card stack" aria-label="Memories changed">
      <h2>Memories changed</h2>
      {[...memories].slice(0, SHOWN).map(([id, { path, actions }]) => (
        <div key={id} class="row">
          <a class="grow text" href={resourceLink(id)}>
            <ResourceName id={id} path={path} />
          </a>
          {actions.length > 1 && <span class="small muted">{plural(actions.length, 'change')}</span>}
          {[...new Set(actions)].map((action) => (
            <ActionBadge key={action} action={action} />
          ))}
        </div>
      ))}
      {memories.size > SHOWN && (
        <a href={changesLink({ kind: 'memory', session_id: sessionId })}>All {memories.size} memories</a>
      )}
    </section>
  )
}
