import { rfc3339 } from '../../../core/clock.ts'
import type { TelemetryRecord } from '../../../core/model/record.ts'
import { type Change, changeRecord } from '../../../core/sources/managed-agents/record.ts'
import { unlessGone } from '../connector.ts'
import type { Call } from './api.ts'
import type { Round } from './round.ts'
import { asSnapshot, microsOf, numberAt, textAt, type Upstream } from './upstream.ts'

/** One kind of resource. The service keeps no history of most, so a change is what differs between two listings. */
export interface ResourceKind {
  kind: string
  /** How an error names the list. */
  plural: string
  list: Call
  retrieve(id: string): Call
  /** For a kind that has versions. */
  versions?(id: string): Call
  parent_id?: string
}

interface Seen {
  updated_at: string | null
  version: number | null
  is_archived: boolean
}

/** Files the changes to one kind of resource, and returns the ids of those that exist and of those that changed. */
export async function pollResources(round: Round, of: ResourceKind): Promise<{ ids: string[]; changed: string[] }> {
  const { api, outbox, signal } = round
  const markId = [of.kind, of.parent_id].join('/')
  const known = new Map(Object.entries((await outbox.markOf<Record<string, Seen>>('resources', markId)) ?? {}))
  const listing = api.all(of.plural, of.list, signal)
  // The list of a vault's credentials goes with the vault.
  const listed = (of.parent_id ? await unlessGone(listing) : await listing) ?? []
  const ids = new Set(listed.map(({ id }) => String(id)))
  const changed: string[] = []
  try {
    for (const resource of listed) {
      const id = String(resource.id)
      const records = await changesOf(round, of, resource, known.get(id))
      if (records.length === 0) continue
      await outbox.file(records)
      known.set(id, seenOf(resource))
      changed.push(id)
    }
    for (const id of [...known.keys()].filter((one) => !ids.has(one))) {
      // A list that shifts while it is paged can skip an item, so absence from it proves nothing.
      if (await unlessGone(api.get(of.plural, of.retrieve(id), signal))) continue
      await outbox.file([recordOf(of, id, { action: 'deleted', time: rfc3339(round.clock()) })])
      known.delete(id)
      changed.push(id)
    }
  } finally {
    if (changed.length > 0) outbox.mark('resources', markId, Object.fromEntries(known))
  }
  return { ids: [...ids], changed }
}

function seenOf(resource: Upstream): Seen {
  const is_archived = Boolean(resource.archived_at)
  return { updated_at: textAt(resource, 'updated_at'), version: numberAt(resource, 'version'), is_archived }
}

async function changesOf(
  round: Round,
  of: ResourceKind,
  resource: Upstream,
  before: Seen | undefined,
): Promise<TelemetryRecord[]> {
  const id = String(resource.id)
  const now = seenOf(resource)
  const texts = { text: asSnapshot(resource) }
  const isNewlyArchived = now.is_archived && !before?.is_archived
  const archival = isNewlyArchived
    ? [recordOf(of, id, { action: 'archived', time: textAt(resource, 'archived_at'), texts })]
    : []
  if (of.versions && now.version !== null) {
    if (before?.version === now.version) return archival
    const versions = (await unlessGone(round.api.all(of.plural, of.versions(id), round.signal))) ?? []
    return [...versionRecords(of, [resource, ...versions], before?.version ?? 0), ...archival]
  }
  const created = textAt(resource, 'created_at')
  const isAsCreated = microsOf(created) >= microsOf(now.updated_at)
  // What a resource was like at its creation is known only while it has not been changed.
  const creation = before
    ? []
    : [recordOf(of, id, { action: 'created', time: created, texts: isAsCreated ? texts : {} })]
  const isModified =
    !isNewlyArchived && (before ? microsOf(before.updated_at) !== microsOf(now.updated_at) : !isAsCreated)
  const modification = { action: 'modified', time: now.updated_at, occasion: String(microsOf(now.updated_at)), texts }
  return [...creation, ...(isModified ? [recordOf(of, id, modification)] : []), ...archival]
}

function versionRecords(of: ResourceKind, versions: Upstream[], after: number): TelemetryRecord[] {
  const byNumber = new Map(versions.map((one) => [numberAt(one, 'version') ?? 0, one]))
  const fresh = [...byNumber].filter(([number]) => number > after).sort(([a], [b]) => a - b)
  return fresh.map(([number, version]) =>
    recordOf(of, String(version.id), {
      action: number === 1 ? 'created' : 'modified',
      time: textAt(version, number === 1 ? 'created_at' : 'updated_at'),
      occasion: String(number),
      fields: { version_id: String(number) },
      texts: { text: asSnapshot(version) },
    }),
  )
}

function recordOf(of: ResourceKind, id: string, change: Omit<Change, 'kind' | 'resource_id'>): TelemetryRecord {
  return changeRecord({
    ...change,
    kind: of.kind,
    resource_id: id,
    fields: { ...change.fields, parent_id: of.parent_id },
  })
}
