import type { List } from '../query/api/paging.ts'
import type { Query, QueryClient } from './query-client.ts'

const PAGE = 1000

/** Up to `limit` items of one of the API's lists, however many pages that takes. */
export async function readList<Item>(
  client: QueryClient,
  path: string,
  filter: Query,
  limit: number,
): Promise<List<Item>> {
  const page = await client.get<List<Item>>(path, { ...filter, limit: Math.min(limit, PAGE) })
  if (!page.has_more || page.data.length >= limit) return page
  const rest = await readList<Item>(client, path, { ...filter, cursor: page.next_cursor }, limit - page.data.length)
  return { ...rest, data: [...page.data, ...rest.data] }
}
