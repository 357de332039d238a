import { isIPv4 } from 'node:net'
import ipaddr from 'ipaddr.js'

/**
 * Normalises an IP address: drops any port, brackets or zone, and writes IPv4-mapped forms as IPv4. Returns null if the
 * text is not an address.
 */
export function normaliseAddress(text: string | undefined): string | null {
  if (!text) return null
  if (isIPv4(text)) return text
  const trimmed = text.trim()
  const bare = (trimmed.match(/^\[(.+)\](:\d+)?$/) ?? trimmed.match(/^([\d.]+):\d+$/))?.[1] ?? trimmed
  if (isIPv4(bare)) return bare
  const [unzoned = ''] = bare.split('%')
  return ipaddr.IPv6.isValid(unzoned) ? ipaddr.process(unzoned).toString() : null
}

/** The URL at which this machine reaches one of its own ports. */
export function localUrl(host: string, port: number): string {
  const reachable = host === '0.0.0.0' || host === '::' ? '127.0.0.1' : host
  return `http://${reachable.includes(':') ? `[${reachable}]` : reachable}:${port}`
}
