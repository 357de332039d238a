import type { Scope } from '../../core/settings/sign-in-config.ts'
import type { SignInStatus } from '../../query/api/routes/sign-in.ts'

export type Query = Record<string, string | string[] | number | boolean | null | undefined>

export const SIGNED_OUT = 'audit:signed-out'

let login: SignInStatus['login'] = null

export function may(scope: Scope): boolean {
  return login?.scopes.includes(scope) ?? false
}

export function withQuery(path: string, query: Query = {}): string {
  const given = Object.entries(query)
    .flatMap(([name, values]) => [values].flat().map((value) => [name, value] as const))
    .filter(([, value]) => value !== undefined && value !== null && value !== '')
  return given.length > 0 ? `${path}?${new URLSearchParams(given.map(([name, value]) => [name, String(value)]))}` : path
}

/** A template tag for API paths. Interpolated values are URL-encoded, so each stays one path segment. */
export function api(parts: TemplateStringsArray, ...values: string[]): string {
  return `/api/v1/${String.raw(parts, ...values.map(encodeURIComponent))}`
}

export async function request<Reply>(url: string, init: RequestInit = {}): Promise<Reply> {
  const reply = await fetchReply(url, init)
  return reply.status === 204 ? (undefined as Reply) : reply.json()
}

/** Rejects with the service's own words unless the reply is a success. */
export async function fetchReply(url: string, init: RequestInit = {}): Promise<Response> {
  const headers = { 'x-csrf-token': login?.csrf_token ?? '', ...init.headers }
  const reply = await fetch(url, { ...init, headers }).catch(() => {
    throw new Error('The service cannot be reached.')
  })
  if (reply.status === 401 && login) dispatchEvent(new Event(SIGNED_OUT))
  if (reply.ok) return reply
  const problem = await reply.json().catch(() => ({}))
  throw new Error(problem.detail ?? `The service answered ${reply.status}.`)
}

export function post<Reply>(url: string, body: object = {}): Promise<Reply> {
  return request(url, { method: 'POST', headers: { 'content-type': 'application/json' }, body: JSON.stringify(body) })
}

export async function readSignInStatus(): Promise<SignInStatus> {
  const status = await request<SignInStatus>('/auth/standing')
  login = status.login
  return status
}
