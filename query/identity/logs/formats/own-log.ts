import type { LogFormat } from '../row.ts'

const TIME = ['time', 'timestamp']

/** A customer's own bootstrap or gateway log. */
export const ownLog: LogFormat = {
  name: 'own_log',
  recognises: (row) => row.has(...TIME) && row.has('userid', 'email'),
  read: (row) => ({
    time: row.text(...TIME),
    userId: row.text('userid'),
    email: row.text('email'),
    name: row.text('name'),
    address: row.text('ip', 'ipaddress'),
    userAgent: row.text('useragent'),
    sessionId: row.text('sessionid'),
    bootstrapId: row.text('bootstrapid'),
    requestIds: [row.text('requestid')],
  }),
}
