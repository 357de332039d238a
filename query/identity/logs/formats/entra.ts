import type { LogFormat, Row } from '../row.ts'

const UTC_TIME = ['createddatetimeutc', 'dateutc', 'timegenerated', 'timegeneratedutc']
const LOCAL_TIME = ['createddatetimelocaltime', 'timegeneratedlocaltime', 'date']
const OWN_FIELDS = ['appid', 'applicationid', 'resulttype', 'createddatetime', 'timegenerated', 'timegeneratedutc']

/** Export-Csv writes the name of the status's type in place of the status, and the portal translates it. */
const UNREADABLE_STATUS =
  'its status cannot be read; export the sign-ins as JSON (in PowerShell, with ConvertTo-Json -Depth 5)'

/** Why a sign-in does not count as a success, if it does not. */
function faultOf(row: Row, signIn: Row): string | undefined {
  const status = signIn.at('status', 'errorcode') ?? row.text('resulttype', 'status', 'errorcode', 'signinerrorcode')
  if (status === undefined) return 'it does not say whether the sign-in succeeded'
  // PowerShell writes some objects as text, such as @{errorCode=0; failureReason=Other.}.
  const code = /\berrorcode\s*[=:]\s*(\d+)/i.exec(status)?.[1] ?? status
  if (/^(0|success)$/i.test(code)) return undefined
  return /^(\d+|failure|interrupted)$/i.test(code) ? 'the sign-in did not succeed' : UNREADABLE_STATUS
}

/** A diagnostic export has the sign-in under `properties`. */
function signInOf(row: Row): Row {
  const properties = row.nested('properties')
  return properties.has('userprincipalname') ? properties : row
}

/** Entra sign-ins from the portal, Graph, a diagnostic export or Log Analytics. */
export const entraSignIns: LogFormat = {
  name: 'entra',
  recognises(row) {
    const signIn = signInOf(row)
    if (signIn.has('userprincipalname')) return signIn !== row || row.has(...OWN_FIELDS)
    return (
      signIn.has('username') &&
      (signIn.has('applicationid') || (signIn.has('dateutc') && signIn.has('application', 'status')))
    )
  },
  read(row, appIds) {
    const signIn = signInOf(row)
    const fault = faultOf(row, signIn)
    if (fault) return fault
    const app = signIn.text('appid', 'applicationid')
    if (!app) return 'it has no application id'
    if (!appIds.includes(app.toLowerCase())) return "the sign-in is to another app than the add-in's"
    // PowerShell may have turned a bare createdDateTime into local time, so the importer's zone applies to it.
    const bare = signIn === row ? row.text('createddatetime') : undefined
    const utc = signIn.text('createddatetime', ...UTC_TIME) ?? row.text('time')
    // Entra's session id is unrelated to the add-in's, so it is not used for matching.
    return {
      time: utc ?? signIn.text(...LOCAL_TIME),
      zone: bare ? undefined : utc ? 'utc' : 'local',
      rowId: signIn.text('id', 'requestid'),
      userId: signIn.text('userid'),
      upn: signIn.text('userprincipalname', 'username'),
      name: signIn.text('userdisplayname', 'user') ?? row.text('identity'),
      address: signIn.text('ipaddress') ?? row.text('calleripaddress'),
    }
  },
}
