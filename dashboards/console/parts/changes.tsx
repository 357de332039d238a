import type { VNode } from 'preact'
import type { Content } from '../../../core/model/content.ts'
import type { ChangedBy } from '../../../core/model/facts.ts'
import { sessionLink } from '../location.ts'
import { sentence, type Tone } from '../words.ts'
import { Badge } from './labels.tsx'
import { MaskedText } from './masked.tsx'

export const ACTION_TONES = new Map<string, Tone>([
  ['created', 'good'],
  ['modified', 'info'],
  ['archived', 'plain'],
  ['deleted', 'bad'],
  ['redacted', 'warn'],
])

export function ActionBadge({ action }: { action: string }): VNode {
  return <Badge tone={ACTION_TONES.get(action)}>{sentence(action)}</Badge>
}

/** A memory goes by its path where the reader may see that, and anything else by its id. */
export function ResourceName({ id, path }: { id: string; path: Content | null | undefined }): VNode {
  return path?.text ? (
    <bdi>
      <MaskedText text={path.text} inLink />
    </bdi>
  ) : (
    <code>{id}</code>
  )
}

/** `place` is the change's event, at which the session's page opens. */
export function Author({ by, place }: { by: ChangedBy | null; place: string }): VNode {
  if (!by) return <span class="muted">Not reported</span>
  const name = (
    <>
      {by.type === 'api_key' ? 'API key' : sentence(by.type)} {by.id && <code>{by.id}</code>}
    </>
  )
  return by.type === 'session' && by.id ? <a href={sessionLink(by.id, place)}>{name}</a> : <span>{name}</span>
}
