import { type Command, InvalidArgumentError } from 'commander'
import { PlainError } from '../core/errors.ts'
import { readSettings } from '../core/settings/environment.ts'
import { findSecret } from '../core/settings/secrets.ts'
import type { List } from '../query/api/paging.ts'
import { ownServiceUrl, type Send, serviceFetch, whyUnreachable } from './service-connection.ts'

export type Query = Record<string, string | string[] | number | boolean | null | undefined>

export interface ServiceOptions {
  url?: string
  json?: boolean
}

/** The service is down or busy, and may come back. */
export class UnavailableError extends PlainError {}

/** Commands go through the running service, because only one process can open the embedded database. */
export class QueryClient {
  readonly #url: string
  readonly #token: string
  readonly #send: Send

  constructor({ url, token: given }: ServiceOptions & { token?: string }) {
    const settings = readSettings({ ...process.env, ...(url && { AUDIT_QUERY_URL: url }) }, 'command')
    const token = given || process.env.AUDIT_TOKEN || findSecret(settings, 'adminToken')
    if (!token) {
      throw new PlainError(
        `There is no token in ${settings.dataDir}; run this where the service was started, or set AUDIT_DATA_DIR or AUDIT_TOKEN.`,
      )
    }
    this.#url = settings.queryUrl ?? ownServiceUrl(settings, 'query')
    this.#send = serviceFetch(settings, 'query')
    this.#token = token
  }

  async request(path: string, query: Query = {}, init: RequestInit = {}): Promise<Response> {
    const url = new URL(`${this.#url}/api/v1/${path}`)
    for (const [name, value] of Object.entries(query)) {
      for (const one of [value ?? []].flat()) url.searchParams.append(name, String(one))
    }
    const headers = { authorization: `Bearer ${this.#token}`, ...init.headers }
    const reply = await this.#send(url, { ...init, headers }).catch((error: Error) => {
      if (error.cause instanceof PlainError) throw error.cause
      throw new UnavailableError(`The query service at ${this.#url} ${whyUnreachable(error)}`)
    })
    if (reply.ok) return reply
    const problem = (await reply.json().catch(() => ({}))) as { detail?: string }
    const Failure = reply.status > 500 ? UnavailableError : PlainError
    throw new Failure(problem.detail ?? `${this.#url} answered ${reply.status}.`)
  }

  async post<Reply>(path: string, body: object, query: Query = {}): Promise<Reply> {
    const init = { method: 'POST', headers: { 'content-type': 'application/json' }, body: JSON.stringify(body) }
    return (await (await this.request(path, query, init)).json()) as Reply
  }

  /** Every item of a list. */
  async all<Item>(path: string, query: Query = {}): Promise<Item[]> {
    const page = await this.get<List<Item>>(path, { ...query, limit: 1000 })
    return page.has_more
      ? [...page.data, ...(await this.all<Item>(path, { ...query, cursor: page.next_cursor }))]
      : page.data
  }

  async get<Reply>(path: string, query: Query = {}): Promise<Reply> {
    return (await (await this.request(path, query)).json()) as Reply
  }
}

/** The options that every command which talks to the service has. */
export function withServiceOptions(command: Command, json?: string): Command {
  if (json) command.option('--json', json)
  return command
    .option('--url <url>', "the query service (default: AUDIT_QUERY_URL, or this machine's)")
    .addHelpText(
      'after',
      '\nThe token is AUDIT_TOKEN if that is set, and otherwise the admin token of this installation.',
    )
}

export function positiveInteger(text: string): number {
  if (!/^[1-9]\d{0,14}$/.test(text)) throw new InvalidArgumentError('It must be a whole number above 0.')
  return Number(text)
}
