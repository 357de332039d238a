import ipaddr from 'ipaddr.js'
import { normaliseAddress } from './address.ts'

type Range = [network: ipaddr.IPv4 | ipaddr.IPv6, bits: number]

/**
 * Fastify's `trustProxy` for these addresses and ranges. Its own matching takes a hop with a port, as Azure Application
 * Gateway writes them, for a stranger, and would name that proxy as the client.
 */
export function trustedProxies(list: string[]): false | ((hop: string) => boolean) {
  if (list.length === 0) return false
  const ranges = list.map(rangeOf)
  return (hop) => {
    const text = normaliseAddress(hop)
    if (!text) return false
    const address = ipaddr.parse(text)
    return ranges.some(([network, bits]) => network.kind() === address.kind() && address.match(network, bits))
  }
}

/** A range of IPv4-mapped addresses becomes an IPv4 range, because hops are compared in that form. */
function rangeOf(text: string): Range {
  const [network, bits] = ipaddr.parseCIDR(text.includes('/') ? text : `${text}/${text.includes(':') ? 128 : 32}`)
  const isMapped = network instanceof ipaddr.IPv6 && network.isIPv4MappedAddress() && bits >= 96
  return isMapped ? [network.toIPv4Address(), bits - 96] : [network, bits]
}
