import type { VNode } from 'preact'
import { useState } from 'preact/hooks'
import { placeholdersIn, withoutReferences } from '../../../../core/text/placeholders.ts'
import type { ListedChange } from '../../../../query/feed/changes.ts'
import { ActionBadge, Author } from '../../parts/changes.tsx'
import { Difference } from '../../parts/difference.tsx'
import { Badge, Time } from '../../parts/labels.tsx'
import { MaskedText } from '../../parts/masked.tsx'
import { Text } from '../session/text.tsx'

interface VersionProps {
  change: ListedChange
  /** The version before this one, if it has been loaded. */
  previous: ListedChange | undefined
  isRedacted: boolean
}

export function Version({ change, previous, isRedacted }: VersionProps): VNode {
  const { id, action, time, changed_by, version_id, content } = change
  const [path, formerPath] = [content?.path?.text, previous?.content?.path?.text]
  return (
    <article class="card stack">
      <header class="row">
        <ActionBadge action={action} />
        <Time at={time} />
        <span class="grow">{changed_by && <Author by={changed_by} place={id} />}</span>
        {isRedacted && action !== 'redacted' && <Badge tone="warn">Redacted upstream</Badge>}
        {version_id && (
          <span class="small muted">
            Version <code>{version_id}</code>
          </span>
        )}
      </header>
      {path && formerPath && withoutReferences(path) !== withoutReferences(formerPath) && (
        <p class="text">
          Moved from{' '}
          <bdi>
            <MaskedText text={formerPath} />
          </bdi>{' '}
          to{' '}
          <bdi>
            <MaskedText text={path} />
          </bdi>
        </p>
      )}
      {action === 'redacted' ? (
        <p class="muted">The service redacted this version. Our copy is erased too, unless a hold covers it.</p>
      ) : (
        <Body change={change} previous={previous} />
      )}
    </article>
  )
}

function Body({ change: { action, content }, previous }: Omit<VersionProps, 'isRedacted'>): VNode | null {
  const [isWhole, setWhole] = useState(false)
  const text = content?.text
  const before = previous?.action === 'deleted' ? '' : previous?.content?.text?.text
  if (!text) return action === 'deleted' && before ? <Difference before={before} after="" /> : null
  if (text.text === null || typeof before !== 'string') {
    return (
      <div>
        {previous && text.text !== null && <p class="absent">The version before has no text to compare with.</p>}
        <Text content={text} code />
      </div>
    )
  }
  return (
    <div>
      {isWhole ? (
        <div class="text code">
          <MaskedText text={text.text} />
        </div>
      ) : (
        <Difference before={before} after={text.text} />
      )}
      {!isWhole && placeholdersIn(before).length > 0 && (
        <p class="small muted">A line with a masked value shows as changed, whether or not the value did.</p>
      )}
      <button type="button" class="link" onClick={() => setWhole(!isWhole)}>
        {isWhole ? 'Show the differences' : 'Show the whole text'}
      </button>
    </div>
  )
}
