import type { List } from '../../../../query/api/paging.ts'
import type { QueuedSession } from '../../../../query/supervision/queue.ts'
import { api, request, withQuery } from '../../api.ts'
import { navigate, sessionLink } from '../../location.ts'

/** A session as part of a round through the queue, where the keys work and a decision leads to the next session. */
export const queueLink = (id: string): string => `${sessionLink(id)}?queue=1`

/** Opens the nearest waiting session, and says whether there was one. It asks each time, as others review too. */
export async function openNearest(bound: { after: number } | { before: number }): Promise<boolean> {
  const { data } = await request<List<QueuedSession>>(withQuery(api`supervision/queue`, { ...bound, limit: 1 }))
  if (data[0]) navigate(queueLink(data[0].session_id))
  return data.length > 0
}
