import type { LogFormat, Row } from '../row.ts'

const UTC_TIME = ['createddatetime', 'createddatetimeutc', 'dateutc', 'timegenerated', 'timegeneratedutc']
const LOCAL_TIME = ['createddatetimelocaltime', 'timegeneratedlocaltime', 'date']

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
    return signIn.has('userprincipalname') || (signIn.has('username') && signIn.has('dateutc', 'applicationid'))
  },
  read(row, appIds) {
    const signIn = signInOf(row)
    const code = signIn.nested('status').text('errorcode') ?? row.text('resulttype', 'status')
    if (code === undefined) return 'it does not say whether the sign-in succeeded'
    if (code !== '0' && code.toLowerCase() !== 'success') return 'the sign-in did not succeed'
    const app = signIn.text('appid', 'applicationid')
    if (!app) return 'it has no application id'
    if (!appIds.includes(app.toLowerCase())) return "the sign-in is to another app than the add-in's"
    const utc = signIn.text(...UTC_TIME) ?? row.text('time')
    // Entra's session id is unrelated to the add-in's, so it is not used for matching.
    return {
      time: utc ?? signIn.text(...LOCAL_TIME),
      isLocalTime: !utc,
      rowId: signIn.text('id', 'requestid'),
      userId: signIn.text('userid'),
      upn: signIn.text('userprincipalname', 'username'),
      name: signIn.text('userdisplayname', 'user') ?? row.text('identity'),
      address: signIn.text('ipaddress') ?? row.text('calleripaddress'),
    }
  },
}
