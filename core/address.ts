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
  // Without brackets, a port can be told from the last group of an IPv6 address only by its fifth digit.
  const [unzoned = ''] = bare.replace(/:\d{5}$/, '').split('%')
  return ipaddr.IPv6.isValid(unzoned) ? ipaddr.process(unzoned).toString() : null
}

export function isLoopback(text: string | undefined): boolean {
  const address = normaliseAddress(text)
  return address !== null && ['loopback', 'unspecified'].includes(ipaddr.parse(address).range())
}

/** Whether the URL leads each machine to itself. */
export function isLoopbackUrl(url: string): boolean {
  if (!URL.canParse(url)) return false
  const { hostname } = new URL(url)
  return /(^|\.)localhost\.?$/.test(hostname) || isLoopback(hostname)
}

/** The URL at which this machine reaches one of its own ports. */
export function localUrl(host: string, port: number, isSecure = false): string {
  const reachable = host === '0.0.0.0' || host === '::' ? '127.0.0.1' : host
  return `${isSecure ? 'https' : 'http'}://${reachable.includes(':') ? `[${reachable}]` : reachable}:${port}`
}
