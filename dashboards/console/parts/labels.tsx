import type { ComponentChildren, VNode } from 'preact'
import { useEffect } from 'preact/hooks'
import type { Level, Verdict } from '../../../core/model/attribution.ts'
import { userLabel } from '../../../core/model/user-names.ts'
import { findFolded } from '../../../core/text/find-folded.ts'
import type { ReviewStatus } from '../../../query/sessions/reviews.ts'
import { userLink } from '../location.ts'
import { LEVEL_WORDS, sentence, type Tone, when } from '../words.ts'

export function Badge({
  tone = 'plain',
  title,
  children,
}: {
  tone?: Tone
  title?: string
  children: ComponentChildren
}): VNode {
  return (
    <span class={`badge ${tone}`} title={title}>
      {children}
    </span>
  )
}

function LevelBadge({ level }: { level: Level }): VNode {
  const [name, tone, meaning] = LEVEL_WORDS[level]
  return (
    <Badge tone={tone} title={meaning}>
      {name}
    </Badge>
  )
}

export function ReviewBadge({ status }: { status: ReviewStatus }): VNode | null {
  return status === 'unreviewed' ? null : <Badge tone={status === 'cleared' ? 'good' : 'bad'}>{sentence(status)}</Badge>
}

export function Who({ attribution: { user, level } }: { attribution: Verdict }): VNode {
  return (
    <span class="who">
      {user ? (
        <a href={userLink(user)}>{userLabel(user)}</a>
      ) : (
        <span class="muted">{level === 'none' ? 'No user' : 'Several people'}</span>
      )}
      <LevelBadge level={level} />
    </span>
  )
}

export function Time({ at }: { at: string | null }): VNode {
  return at ? (
    <time dateTime={at} title={at}>
      {when(at)}
    </time>
  ) : (
    <span class="muted">–</span>
  )
}

const MAX_MARKS = 200

export function Marked({ text, terms }: { text: string; terms: readonly string[] }): VNode {
  const found = findFolded(text, terms).slice(0, MAX_MARKS)
  return (
    <>
      {found.flatMap(([start, end], index) => [
        text.slice(found[index - 1]?.[1] ?? 0, start),
        <mark key={start}>{text.slice(start, end)}</mark>,
      ])}
      {text.slice(found.at(-1)?.[1] ?? 0)}
    </>
  )
}

export function PageHead({
  title,
  lead,
  children,
}: {
  title: string
  lead?: ComponentChildren
  children?: ComponentChildren
}): VNode {
  useEffect(() => {
    document.title = `${title} · Agent audit`
  }, [title])
  return (
    <header class="page-head">
      <div>
        <h1>{title}</h1>
        {lead && <p class="lead">{lead}</p>}
      </div>
      <div class="row">{children}</div>
    </header>
  )
}

export function Tabs({
  label,
  tabs,
}: {
  label: string
  tabs: [name: string, href: string, isCurrent: boolean][]
}): VNode {
  return (
    <nav class="tabs" aria-label={label}>
      {tabs.map(([name, href, isCurrent]) => (
        <a key={name} href={href} aria-current={isCurrent ? 'page' : undefined}>
          {name}
        </a>
      ))}
    </nav>
  )
}

export function Tile({ name, value, href }: { name: string; value: string; href?: string }): VNode {
  const Tag = href ? 'a' : 'div'
  return (
    <Tag class="card tile" href={href}>
      <span>{name}</span>
      <strong>{value}</strong>
    </Tag>
  )
}
