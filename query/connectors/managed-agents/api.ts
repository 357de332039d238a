import { setTimeout as sleep } from 'node:timers/promises'
import Anthropic, { APIError } from '@anthropic-ai/sdk'
import { SECOND } from '../../../core/clock.ts'
import { errorCode } from '../../../core/errors.ts'
import { outboundFetch } from '../../../core/outbound.ts'
import { createRateLimit } from '../../../core/rate-limit.ts'
import { readNamedFile } from '../../../core/settings/config-file.ts'
import { ConnectorFault, type ConnectorParts } from '../connector.ts'
import { at, type Upstream } from './upstream.ts'

const TIMEOUT_MS = 60 * SECOND
const RETRIES = 3
const LONGEST_RETRY_MS = 5 * SECOND
/** This share of a minute's requests may go out at once. */
const BURST = 1 / 3
const THROTTLE_POLL_MS = 20

type Options = { signal: AbortSignal }
type Sent = { asResponse(): Promise<Response> }
/** One call of the SDK. `page` is the cursor to pass on, for a list. */
export type Call = (beta: Anthropic['beta'], options: Options, page: string | undefined) => Sent

/** The service as the connector sees it: read-only, throttled, and with every reply checked. */
export class Api {
  readonly #client: Anthropic

  constructor({ config, file }: Pick<ConnectorParts, 'config' | 'file'>) {
    const send = outboundFetch({ proxy: config.proxy, ca: config.ca ? readNamedFile(file, config.ca) : undefined })
    const mayGo = createRateLimit(config.requests_per_minute / 60, Math.max(1, config.requests_per_minute * BURST))
    // The SDK has no option that keeps it from adding these to every request.
    delete process.env.ANTHROPIC_CUSTOM_HEADERS
    this.#client = new Anthropic({
      // Each of these would otherwise come from the host's environment.
      ...{ apiKey: config.api_key, authToken: null, webhookKey: null, baseURL: config.url },
      ...{ logLevel: 'off', openTelemetry: false },
      defaultHeaders: { 'anthropic-workspace-id': config.workspace_id },
      timeout: TIMEOUT_MS,
      maxRetries: RETRIES,
      async fetch(url, init) {
        const signal = init?.signal ?? undefined
        while (!mayGo('')) await sleep(THROTTLE_POLL_MS, undefined, { signal })
        // The key may be able to delete sessions, so the method is fixed here.
        const request = { method: 'GET', headers: [...new Headers(init?.headers)], signal }
        return withoutLongRetry((await send(String(url), request)) as unknown as Response)
      },
    })
  }

  /** One object. `what` names it in an error, as in "a session". */
  async get(what: string, call: Call, signal: AbortSignal): Promise<Upstream> {
    const reply = await this.#json(what, call, signal, undefined)
    if (typeof at(reply, 'id') !== 'string') throw notTheApi(what)
    return reply as Upstream
  }

  /** A list, a page at a time. An empty page need not be the last. */
  async *pages(what: string, call: Call, signal: AbortSignal): AsyncGenerator<Upstream[]> {
    for (let page: string | undefined, isFirst = true; isFirst || page; isFirst = false) {
      const reply = await this.#json(what, call, signal, page)
      const [data, next] = [at(reply, 'data'), at(reply, 'next_page')]
      if (!Array.isArray(data) || (next && next === page)) throw notTheApi(what)
      yield data.filter((item) => typeof item === 'object' && item !== null)
      page = typeof next === 'string' ? next : undefined
    }
  }

  async all(what: string, call: Call, signal: AbortSignal): Promise<Upstream[]> {
    const items: Upstream[] = []
    for await (const page of this.pages(what, call, signal)) items.push(...page)
    return items
  }

  /** The smallest request that shows whether the service is there. */
  async ping(signal: AbortSignal): Promise<void> {
    await this.pages('the sessions', (beta, options) => beta.sessions.list({ limit: 1 }, options), signal).next()
  }

  /** The SDK would take a proxy's HTML page for an empty list, so this reads the reply itself. */
  async #json(what: string, call: Call, stopping: AbortSignal, page: string | undefined): Promise<unknown> {
    // The SDK leaves a listener on the signal that it is given, so each request gets its own.
    const request = new AbortController()
    const abort = (): void => request.abort()
    stopping.throwIfAborted()
    stopping.addEventListener('abort', abort)
    let timer: NodeJS.Timeout | undefined
    try {
      const response = await call(this.#client.beta, { signal: request.signal }, page).asResponse()
      timer = setTimeout(abort, TIMEOUT_MS)
      return JSON.parse(await response.text())
    } catch (error) {
      stopping.throwIfAborted()
      throw error instanceof SyntaxError ? notTheApi(what) : faultOf(error, what)
    } finally {
      clearTimeout(timer)
      stopping.removeEventListener('abort', abort)
    }
  }
}

/** The SDK would sleep through any wait. A long one goes to the runner instead, which shows it and remembers it. */
function withoutLongRetry(reply: Response): Response {
  if (reply.ok || askedWaitMs(reply.headers) <= LONGEST_RETRY_MS) return reply
  return new Response(reply.body, { status: reply.status, headers: [...reply.headers, ['x-should-retry', 'false']] })
}

function notTheApi(what: string): ConnectorFault {
  const advice = 'Check the url, and whether a proxy answers in its place.'
  return new ConnectorFault('refused', `The answer to a request for ${what} was not the API's JSON. ${advice}`)
}

function faultOf(error: unknown, what: string): ConnectorFault {
  if (!(error instanceof APIError) || error.status === undefined) {
    const cause = errorCode(at(error, 'cause', 'cause')) ?? errorCode(at(error, 'cause')) ?? 'no answer'
    return new ConnectorFault('item', `The service cannot be reached (${cause}).`)
  }
  const { status, headers } = error
  const answered = `The service answered ${status} to a request for ${what}.`
  const waitMs = askedWaitMs(headers)
  if (status === 429 || waitMs > 0) return new ConnectorFault('outage', answered, waitMs)
  if (status >= 500 || status === 408 || status === 409) return new ConnectorFault('item', answered)
  if (status === 401) return new ConnectorFault('refused', 'The service refused the API key (401).')
  // Only the service's own error means that something is gone. A proxy's 404 does not.
  if (at(error.error, 'type') !== 'error') return notTheApi(`${what} (${status})`)
  return new ConnectorFault(status === 404 ? 'gone' : 'denied', answered)
}

function askedWaitMs(headers: Headers | undefined): number {
  const after = headers?.get('retry-after') ?? ''
  const waitMs = Number(headers?.get('retry-after-ms')) || Number(after) * SECOND || Date.parse(after) - Date.now()
  return Math.max(0, waitMs || 0)
}
