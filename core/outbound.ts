import { Agent, fetch, ProxyAgent, type RequestInit, type Response } from 'undici'

export type Fetch = (url: string | URL, init?: RequestInit) => Promise<Response>

export interface Route {
  /** Trusted instead of the system's authorities. */
  ca?: Buffer
  proxy?: string
}

/** Requests to other systems. A redirect is an answer, and is never followed with our credentials. */
export function outboundFetch({ ca, proxy }: Route): Fetch {
  const dispatcher = proxy ? new ProxyAgent({ uri: proxy, requestTls: { ca } }) : new Agent({ connect: { ca } })
  return (url, init) => fetch(url, { ...init, dispatcher, redirect: 'manual' })
}
