import type { LogFields, LogFormat, Row } from '../row.ts'
import { isRefusal, REFUSED } from './refusal.ts'

/** A column's documented names, and what else people call it. The others count only where a documented one is absent. */
type Spellings = [documented: string[], usual: string[]]

const names = (text: string): string[] => text.split(' ')

const TIME: Spellings = [
  names('time timestamp'),
  names('datetime eventtime requesttime logtime createdat created ts date'),
]
const UTC_TIME = TIME.flat().flatMap((name) => [`${name}utc`, `utc${name}`])
const LOCAL_TIME = TIME.flat().flatMap((name) => [`${name}local`, `${name}localtime`, `local${name}`])
const EMAIL: Spellings = [['email'], names('emailaddress useremail useremailaddress mail upn userprincipalname')]
const USER_ID: Spellings = [['userid'], names('oid objectid username user login uid remoteuser')]
const NAME: Spellings = [['name'], names('displayname fullname userdisplayname')]
const ADDRESS: Spellings = [
  names('ip ipaddress'),
  names(
    'clientip clientipaddress clientaddress clientaddr sourceip sourceipaddress sourceaddress srcip remoteip ' +
      'remoteipaddress remoteaddr remoteaddress callerip calleripaddress userip ipaddr cip xrealip xforwardedfor',
  ),
]
const USER_AGENT: Spellings = [['useragent'], names('xclaudeuseragent httpuseragent clientuseragent ua')]
const SESSION: Spellings = [['sessionid'], ['session']]
const BOOTSTRAP: Spellings = [['bootstrapid'], ['auditbootstrapid']]
const REQUEST: Spellings = [['requestid'], names('reqid anthropicrequestid upstreamrequestid xrequestid')]

const ANY_TIME = [...TIME.flat(), ...UTC_TIME, ...LOCAL_TIME]
const ANY_USER = [...EMAIL.flat(), ...USER_ID.flat()]

function cell(row: Row, [documented, usual]: Spellings): string | undefined {
  return row.text(...documented) ?? (row.has(...documented) ? undefined : row.text(...usual))
}

function timeOf(row: Row): Pick<LogFields, 'time' | 'zone'> {
  const time = row.text(...TIME[0])
  if (time) {
    const date = row.text('date')
    return { time: date && /^\D*\d\d?:\d\d/.test(time) ? `${date} ${time}` : time }
  }
  const utc = row.text(...UTC_TIME)
  if (utc) return { time: /^\d\d?:\d\d/.test(utc) ? `${row.text('dateutc', 'date')} ${utc}` : utc, zone: 'utc' }
  const local = row.text(...LOCAL_TIME)
  return local ? { time: local, zone: 'local' } : { time: cell(row, TIME) }
}

/** A customer's own bootstrap or gateway log. */
export const ownLog: LogFormat = {
  name: 'own_log',
  recognises: (row) =>
    (row.has(...TIME[0]) && row.has('userid', 'email')) ||
    // Entra's other exports have similar columns, but their rows are not sign-ins to the add-in.
    (row.has(...ANY_TIME) && row.has(...ANY_USER) && !row.has('applicationid', 'authenticationmethod')),
  read(row) {
    if (isRefusal(row.text('status', 'statuscode', 'httpstatus'))) return REFUSED
    const { time, zone } = timeOf(row)
    return {
      time,
      zone,
      // Beside an email address, a column such as `user` often holds a display name, which two people can share.
      userId: row.has('email') || row.has(...EMAIL[1]) ? row.text('userid') : cell(row, USER_ID),
      email: cell(row, EMAIL),
      name: cell(row, NAME),
      address: cell(row, ADDRESS),
      userAgent: cell(row, USER_AGENT),
      sessionId: cell(row, SESSION),
      bootstrapId: cell(row, BOOTSTRAP),
      requestIds: [cell(row, REQUEST)],
    }
  },
}
