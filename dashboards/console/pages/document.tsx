import type { VNode } from 'preact'
import type { DocumentUse } from '../../../query/transcripts/document-history.ts'
import { api } from '../api.ts'
import { useList } from '../loading.ts'
import { sessionLink } from '../location.ts'
import { Badge, PageHead, Time, Who } from '../parts/labels.tsx'
import { MaskedText, withMaskLabels } from '../parts/masked.tsx'
import { type Column, Empty, PagedTable } from '../parts/states.tsx'
import { documentName, plural } from '../words.ts'

const COLUMNS: Column<DocumentUse>[] = [
  {
    title: 'When',
    kind: 'tight',
    cell: (use) => (
      <a href={sessionLink(use.session_id, use.turn_id)}>
        <Time at={use.started_at} />
      </a>
    ),
  },
  { title: 'Who', cell: ({ attribution }) => <Who attribution={attribution} /> },
  {
    title: 'What the agent did',
    kind: 'wide',
    cell: ({ reads, writes, unapproved_writes, tools }) => (
      <>
        <div class="row">
          {reads > 0 && <Badge>{plural(reads, 'read')}</Badge>}
          {writes > 0 && <Badge tone="info">{plural(writes, 'write')}</Badge>}
          {unapproved_writes > 0 && <Badge tone="warn">{unapproved_writes} not approved by hand</Badge>}
        </div>
        <span class="small muted">{tools.join(', ') || 'No tool was called.'}</span>
      </>
    ),
  },
  { title: 'Turns', kind: 'number', cell: ({ turns }) => turns },
]

export function DocumentPage({ address }: { address: string }): VNode {
  const list = useList<DocumentUse>(api`document-history`, { url: address, mask: true })
  return (
    <>
      <PageHead title={withMaskLabels(documentName(address)) || 'Document'} lead={<MaskedText text={address} />} />
      <PagedTable list={list} columns={COLUMNS} empty={<Empty title="No session used this document" />} />
      <p class="small muted footnote">
        “Read” and “write” are the add-in's labels. Word's proposed edits count as reads, though the user may have
        applied them.
      </p>
    </>
  )
}
