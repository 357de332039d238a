import { SECOND } from '../../../core/clock.ts'
import type { ChangedBy } from '../../../core/model/facts.ts'
import type { TelemetryRecord } from '../../../core/model/record.ts'
import { type Change, changeRecord } from '../../../core/sources/managed-agents/record.ts'
import { advance, isNew, type ListMark, newListMark, noteSeen, sinceFloor } from './list-mark.ts'
import type { Round } from './round.ts'
import { at, microsOf, nameAt, textAt, type Upstream } from './upstream.ts'

interface StoreMark {
  versions: ListMark
  redactions: ListMark
  /** When to look through all versions for redactions again. */
  rescan_at: number
}

/** With their text, the service gives no more versions than this in a page. */
const FULL_PAGE = 20
const BASIC_PAGE = 100
/** A store rests this long for each page that its rescan took beyond the first. */
const REST_PER_PAGE_MS = 30 * SECOND

/** Files a store's new versions. Writing a memory leaves no other sign, so the store's list must be asked. */
export async function pollMemory(round: Round, storeId: string): Promise<void> {
  const { outbox } = round
  const mark = (await outbox.markOf<StoreMark>('store', storeId)) ?? {
    versions: newListMark(),
    redactions: newListMark(),
    rescan_at: 0,
  }
  const now = round.clock()
  const query = { view: 'full', limit: FULL_PAGE, ...sinceFloor(mark.versions) } as const
  for await (const versions of pagesOf(round, storeId, query))
    await outbox.file(unseen(mark.versions, versions, 'created_at', now).map((one) => versionRecord(storeId, one)))
  // The list is newest first, so the mark can move only after its last page.
  advance(mark.versions, now)
  outbox.mark('store', storeId, mark)
  if (now < mark.rescan_at) return

  // A redaction rewrites an old version, and no filter finds it.
  let pages = 0
  for await (const versions of pagesOf(round, storeId, { view: 'basic', limit: BASIC_PAGE })) {
    const redacted = versions.filter(({ redacted_at }) => redacted_at)
    await outbox.file(unseen(mark.redactions, redacted, 'redacted_at', now).map((one) => redactionRecord(storeId, one)))
    pages++
  }
  // Redactions are rare and in no order, so all of them are remembered and that mark never advances.
  outbox.mark('store', storeId, { ...mark, rescan_at: now + (pages - 1) * REST_PER_PAGE_MS })
}

function pagesOf(
  { api, signal }: Round,
  storeId: string,
  query: { view: 'full' | 'basic'; limit: number },
): AsyncGenerator<Upstream[]> {
  return api.pages(
    "a store's memory versions",
    (beta, options, page) => beta.memoryStores.memoryVersions.list(storeId, { ...query, page }, options),
    signal,
  )
}

/** The versions that the mark has not seen, oldest first. It has seen them afterwards. */
function unseen(mark: ListMark, versions: Upstream[], timeField: string, now: number): Upstream[] {
  const timeOf = (version: Upstream): number => microsOf(textAt(version, timeField))
  const fresh = versions.filter((version) => isNew(mark, String(version.id), timeOf(version)))
  for (const version of fresh) noteSeen(mark, String(version.id), timeOf(version), now)
  return fresh.reverse()
}

function versionRecord(storeId: string, version: Upstream): TelemetryRecord {
  const text = typeof version.content === 'string' ? version.content : null
  return changeRecord({
    ...about(storeId, version, version.created_by),
    action: nameAt(version, 'operation') ?? 'modified',
    time: textAt(version, 'created_at'),
    texts: { path: textAt(version, 'path'), text },
  })
}

function redactionRecord(storeId: string, version: Upstream): TelemetryRecord {
  const time = textAt(version, 'redacted_at')
  return changeRecord({ ...about(storeId, version, version.redacted_by), action: 'redacted', time })
}

function about(storeId: string, version: Upstream, actor: unknown): Omit<Change, 'action' | 'time'> {
  return {
    kind: 'memory',
    resource_id: String(version.memory_id),
    occasion: String(version.id),
    session: nameAt(actor, 'session_id'),
    changed_by: changedBy(actor),
    fields: { parent_id: storeId, version_id: String(version.id) },
  }
}

const ACTOR_TYPES = ['session', 'api_key', 'user', 'service_account']

function changedBy(actor: unknown): ChangedBy | null {
  const type = ACTOR_TYPES.find((name) => at(actor, `${name}_id`))
  if (type) return { type, id: nameAt(actor, `${type}_id`) }
  return actor ? { type: nameAt(actor, 'type') ?? 'unknown', id: null } : null
}
