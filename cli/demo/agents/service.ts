import { once } from 'node:events'
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http'
import type { AddressInfo } from 'node:net'
import type { Workspace } from './workspace.ts'

/** Stands in for the Managed Agents service on loopback, after its documented contract. It answers reads only. */
export interface AgentsService {
  url: string
  apiKey: string
  /** No page is longer than this, whatever the request asks for. */
  pageSize: number
  /** Sees each request first, and returns true if it has answered it. */
  intercept?: (request: IncomingMessage, reply: ServerResponse) => boolean | undefined
  close(): void
}

interface Item {
  id?: string
  created_at?: string
  processed_at?: string | null
  archived_at?: string | null
}

export async function startAgentsService(workspace: Workspace): Promise<AgentsService> {
  const server = createServer((request, reply) => {
    if (service.intercept?.(request, reply)) return
    const url = new URL(request.url ?? '', service.url)
    const key = request.headers['x-api-key'] ?? request.headers.authorization?.replace('Bearer ', '')
    const found =
      request.method === 'GET' ? find(workspace, url.pathname.split('/').slice(2), url.searchParams) : undefined
    if (key !== service.apiKey) sendError(reply, 401, 'authentication_error')
    else if (!found) sendError(reply, 404, 'not_found_error')
    else sendJson(reply, 200, Array.isArray(found) ? pageOf(found, url.searchParams, service.pageSize) : found)
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  const service: AgentsService = {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    apiKey: 'generated-key-that-opens-nothing',
    pageSize: 1000,
    close: () => server.close().closeAllConnections(),
  }
  return service
}

export function sendError(reply: ServerResponse, status: number, type: string): void {
  sendJson(reply, status, { type: 'error', error: { type, message: type }, request_id: null })
}

function sendJson(reply: ServerResponse, status: number, body: object): void {
  reply.writeHead(status, { 'content-type': 'application/json' }).end(JSON.stringify(body))
}

function find(workspace: Workspace, path: string[], query: URLSearchParams): Item | Item[] | undefined {
  const [collection, id, part, partId] = path
  const tops: Record<string, () => Item[]> = {
    sessions: () => workspace.sessions.map(({ session }) => session),
    agents: () => [...new Map(workspace.agentVersions.map((agent) => [agent.id, agent])).values()],
    environments: () => workspace.environments,
    memory_stores: () => workspace.stores,
    vaults: () => workspace.vaults,
  }
  const all = tops[collection ?? '']?.()
  const shown = (items: Item[]): Item[] =>
    items.filter(({ archived_at }) => !archived_at || query.get('include_archived') === 'true').reverse()
  if (!all || !id) return all && shown(all)
  const parent = all.find((item) => item.id === id)
  if (!parent || !part) return parent

  const session = workspace.sessions.find((one) => one.session.id === id)
  const threads = session ? [session, ...session.children] : []
  const credentials = workspace.credentials.filter(({ vault_id }) => vault_id === id)
  switch (part) {
    case 'events':
      return session?.events
    case 'threads':
      return partId ? threads.find(({ thread }) => thread.id === partId)?.events : threads.map(({ thread }) => thread)
    case 'versions':
      return workspace.agentVersions.filter((agent) => agent.id === id).reverse()
    case 'credentials':
      return partId ? credentials.find((credential) => credential.id === partId) : shown(credentials)
    case 'memory_versions':
      return workspace.memoryVersions
        .filter(({ memory_store_id }) => memory_store_id === id)
        .map((version) => (query.get('view') === 'full' ? version : { ...version, content: null }))
        .reverse()
    default:
      return undefined
  }
}

/** On a list of events, the filter on `created_at` tests `processed_at`. A cursor names the next item. */
function pageOf(items: Item[], query: URLSearchParams, pageSize: number): object {
  const [since, cursor] = [query.get('created_at[gte]'), query.get('page')]
  const timeOf = ({ processed_at, created_at }: Item): number => Date.parse(processed_at ?? created_at ?? '')
  const matching = since ? items.filter((item) => timeOf(item) >= Date.parse(since)) : items
  const cursorOf = (item: Item): string | undefined => ('version' in item ? `${item.id}/${item.version}` : item.id)
  const from = cursor
    ? Math.max(
        0,
        matching.findIndex((item) => cursorOf(item) === cursor),
      )
    : 0
  const to = from + Math.min(pageSize, Number(query.get('limit') ?? 20))
  const next = matching[to]
  return { data: matching.slice(from, to), next_page: next ? cursorOf(next) : null }
}
