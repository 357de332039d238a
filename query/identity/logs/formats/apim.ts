import type { LogFormat } from '../row.ts'
import { isRefusal, REFUSED } from './refusal.ts'

const UTC_TIME = ['timegenerated', 'timegeneratedutc']
const LOCAL_TIME = 'timegeneratedlocaltime'
const OWN_FIELDS = ['apiid', 'apimsubscriptionid', 'responsecode']
/** The built-in administrator, who owns the subscriptions that everybody shares. */
const ADMINISTRATOR = '1'

/** The gateway log of Azure API Management, from a diagnostic export or Log Analytics. */
export const apiManagement: LogFormat = {
  name: 'apim',
  recognises: (row) =>
    row.has('calleripaddress') &&
    (row.nested('properties').has(...OWN_FIELDS) || (row.has(...UTC_TIME, LOCAL_TIME) && row.has(...OWN_FIELDS))),
  read(row) {
    const call = row.has('properties') ? row.nested('properties') : row
    if (isRefusal(call.text('responsecode'))) return REFUSED
    const [utc, userId] = [row.text('time', ...UTC_TIME), call.text('userid')]
    return {
      time: utc ?? row.text(LOCAL_TIME),
      zone: utc ? 'utc' : 'local',
      rowId: row.text('correlationid'),
      userId: userId === ADMINISTRATOR ? undefined : userId,
      address: row.text('calleripaddress'),
      userAgent: call.nested('requestheaders').text('xclaudeuseragent', 'useragent'),
      requestIds: [call.at('responseheaders', 'requestid'), call.at('backendresponseheaders', 'requestid')],
    }
  },
}
