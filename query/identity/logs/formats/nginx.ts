import { fieldName, type LogFormat, Row } from '../row.ts'
import { isRefusal, REFUSED } from './refusal.ts'

/** The first field is a list where the format has $http_x_forwarded_for in place of $remote_addr. */
const COMBINED =
  /^(?:\S*[^\s,] )?((?:[^\s,]+ ?, ?){0,20}[^\s,]+) - (.{1,256}?) \[([^\]]{20,32})\] "(?:[^"\\]|\\.)*" (\d{3}) \S+(.*)$/

/** A line in the combined format, perhaps after a host name and before fields of the customer's own. */
export function parseAccessLine(line: string): Row | undefined {
  const [, address, user, time, status, rest = ''] = COMBINED.exec(line.trim()) ?? []
  if (!address) return undefined
  // The client chooses the referrer and the user agent, so no key is taken from inside them.
  const [, agent, own = ''] = /^ "(?:[^"\\]|\\.)*" "((?:[^"\\]|\\.)*)"(.*)$/.exec(rest) ?? []
  // Other quoted fields are not searched either, because they may hold a client's header such as X-Forwarded-For.
  const fields = [...own.matchAll(/(?:([\w-]+)=)?(?:"((?:[^"\\]|\\.)*)"|(\S+))/g)]
  const named = fields.filter(([, name]) => name)
  const providerId = fields.map(([, , , bare]) => bare).find((bare) => /^(req|msg)_\w{8,}$/.test(bare ?? ''))
  return new Row([
    ...Object.entries({ remoteaddr: address, remoteuser: user, timelocal: time, status, httpuseragent: agent }),
    ...named.map(([, name = '', quoted, bare]): [string, unknown] => [fieldName(name), quoted ?? bare]),
    ['providerid', providerId],
  ])
}

/** Also reads a JSON log whose fields are named after nginx's variables. */
export const nginx: LogFormat = {
  name: 'nginx',
  recognises: (row) => row.has('remoteaddr') && row.has('timelocal', 'timeiso8601'),
  read(row) {
    if (isRefusal(row.text('status'))) return REFUSED
    return {
      time: row.text('timeiso8601', 'timelocal'),
      userId: row.text('remoteuser', 'userid', 'user'),
      email: row.text('email'),
      address: row.text('remoteaddr'),
      userAgent: row.text('httpxclaudeuseragent', 'httpuseragent'),
      sessionId: row.text('sessionid'),
      bootstrapId: row.text('bootstrapid'),
      requestIds: [row.text('upstreamhttprequestid', 'providerid', 'requestid')],
    }
  },
}
