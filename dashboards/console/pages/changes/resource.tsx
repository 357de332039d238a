import type { VNode } from 'preact'
import type { ListedChange } from '../../../../query/feed/changes.ts'
import { api, may } from '../../api.ts'
import { type Paged, useList } from '../../loading.ts'
import { changesLink, resourceLink } from '../../location.ts'
import { PageHead } from '../../parts/labels.tsx'
import { MaskedText } from '../../parts/masked.tsx'
import { ActionButton, Empty, Loaded } from '../../parts/states.tsx'
import { sentence } from '../../words.ts'
import { ResourceCustody } from './custody.tsx'
import { Version } from './version.tsx'

/** What each kind of container holds. */
const HOLDS = new Map([
  ['memory_store', 'memories'],
  ['vault', 'credentials'],
])

export function ResourcePage({ id }: { id: string }): VNode {
  const history = useList<ListedChange>(api`changes`, { resource_id: id, limit: 25, mask: true })
  const kind = sentence(history.data?.[0]?.kind ?? 'resource')
  const path = history.data?.find(({ content }) => content?.path?.text)?.content?.path?.text
  return (
    <>
      <PageHead
        title={`${kind} history`}
        lead={
          <span class="text">
            {path && (
              <>
                <bdi>
                  <MaskedText text={path} />
                </bdi>{' '}
                ·{' '}
              </>
            )}
            <code>{id}</code>
          </span>
        }
      />
      <Loaded from={history}>
        {([latest]) =>
          latest ? <History latest={latest} history={history} /> : <Empty title="No change to it has been recorded" />
        }
      </Loaded>
    </>
  )
}

function History({ latest, history }: { latest: ListedChange; history: Paged<ListedChange> }): VNode {
  const { resource_id, kind } = latest
  const { data: changes = [], more } = history
  const parent = changes.find(({ parent_id }) => parent_id)?.parent_id
  const holds = HOLDS.get(kind)
  const redacted = new Set(changes.flatMap(({ action, version_id }) => (action === 'redacted' ? version_id : [])))
  return (
    <div class="session">
      <div class="stack">
        {!may('content:read') && <p class="notice">Your role shows who changed what, without paths or texts.</p>}
        {changes.map((change, index) => (
          <Version
            key={change.id}
            change={change}
            previous={changes.slice(index + 1).find(isVersion)}
            isRedacted={redacted.has(change.version_id)}
          />
        ))}
        {more && (
          <div class="more">
            <ActionButton work={more}>Show earlier changes</ActionButton>
          </div>
        )}
      </div>
      <aside class="stack" aria-label="Related changes, holds and erasure">
        {(parent || holds) && (
          <section class="card stack">
            <h2>Related</h2>
            {parent && (
              <a href={resourceLink(parent)}>
                {kind === 'memory' ? 'Store' : 'Vault'} <code>{parent}</code>
              </a>
            )}
            {holds && <a href={changesLink({ parent_id: resource_id })}>Changes to its {holds}</a>}
          </section>
        )}
        {may('govern') && <ResourceCustody id={resource_id} holds={holds} onErased={history.reload} />}
      </aside>
    </div>
  )
}

/** A memory's version counts even if its text was never read, so that no difference is credited to the wrong author. */
function isVersion({ action, version_id, content }: ListedChange): boolean {
  return action !== 'redacted' && (version_id !== null || Boolean(content?.text))
}
