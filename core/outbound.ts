import { Agent, fetch, ProxyAgent, type RequestInit, type Response } from 'undici'

export type Fetch = (url: string | URL, init?: RequestInit) => Promise<Response>

export interface Route {
  /** Certificate authorities to trust instead of the system's. */
  ca?: Buffer
  proxy?: string
}

/**
 * A fetch for requests to other systems. It returns redirects instead of following them, so that credentials are never
 * sent on to another address.
 */
export function outboundFetch({ ca, proxy }: Route): Fetch {
  const dispatcher = proxy ? new ProxyAgent({ uri: proxy, requestTls: { ca } }) : new Agent({ connect: { ca } })
  return (url, init) => fetch(url, { ...init, dispatcher, redirect: 'manual' })
}
