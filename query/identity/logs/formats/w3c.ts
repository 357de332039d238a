import ipaddr from 'ipaddr.js'
import { normaliseAddress } from '../../../../core/address.ts'
import type { LogFormat, Row } from '../row.ts'
import { isRefusal, REFUSED } from './refusal.ts'

const INTERNAL = ['private', 'loopback', 'uniqueLocal', 'linkLocal']

/** Any caller can send X-Forwarded-For, so it counts only if the peer is inside the network, as a proxy is. */
function clientOf(row: Row): string | undefined {
  const [peer, forwarded] = [row.text('cip'), row.text('xforwardedfor', 'csxforwardedfor')]
  const address = forwarded && normaliseAddress(peer)
  return forwarded && (!address || INTERNAL.includes(ipaddr.parse(address).range())) ? forwarded : peer
}

/** The W3C extended log that IIS writes. Its times are UTC by definition. */
export const w3c: LogFormat = {
  name: 'w3c',
  recognises: (row) => row.has('csusername') && row.has('date'),
  read(row) {
    if (isRefusal(row.text('scstatus'))) return REFUSED
    const [date, time] = [row.text('date'), row.text('time')]
    return {
      time: date && time && `${date} ${time}`,
      zone: 'utc',
      userId: row.text('csusername'),
      address: clientOf(row),
      userAgent: row.text('xclaudeuseragent', 'csxclaudeuseragent', 'csuseragent'),
      sessionId: row.text('sessionid'),
      bootstrapId: row.text('bootstrapid'),
      requestIds: [row.text('requestid', 'screquestid')],
    }
  },
}
