import { expect, test } from 'vitest'
import { APP, readLog } from '../support/identity-logs.ts'

const ISO = '2026-03-25T14:05:09Z'
const [time, address, email] = [Date.parse(ISO), '198.51.100.1', 'a@demo.example']
const BERLIN = { timeZone: 'Europe/Berlin' }
const REFUSED = 'the request was not authorised'
const SERVICE = 'it was made by a service, not by a person'
const role = (session) => ({ arn: `arn:aws:sts::123456789012:assumed-role/Office/${session}` })

test('Bedrock gives the id of the response, streamed or not', async () => {
  const row = (identity, outputBodyJson = { id: 'msg_1' }) => ({
    schemaType: 'ModelInvocationLog',
    timestamp: ISO,
    identity,
    output: { outputBodyJson },
  })
  const streamed = row({ arn: 'arn:aws:iam::123456789012:user/staff/b' }, [{ message: { id: 'msg_2' } }])
  expect(await readLog([row(role(email)), streamed, row(role('i-0123456789abcdef0'))])).toMatchObject([
    { log: 'bedrock', time, identity: { email }, request_ids: ['msg_1'] },
    { identity: { id: 'b' }, request_ids: ['msg_2'] },
    SERVICE,
  ])
  const fromCloudWatch = { events: [{ timestamp: 1, message: JSON.stringify(streamed) }] }
  expect(await readLog([fromCloudWatch])).toMatchObject([{ time, request_ids: ['msg_2'] }])
})

test('CloudTrail gives its model calls only, the same from each export', async () => {
  const call = {
    eventTime: ISO,
    eventSource: 'bedrock.amazonaws.com',
    eventName: 'InvokeModel',
    eventID: 'e1',
    userIdentity: role(email),
    sourceIPAddress: address,
  }
  const Records = [call, { ...call, eventName: 'ListFoundationModels' }, { ...call, errorCode: 'AccessDenied' }]
  const rows = await readLog([{ Records }])
  expect(rows).toMatchObject([
    { log: 'cloudtrail', time, address, identity: { email } },
    'it is not a call to a model',
    REFUSED,
  ])
  const history = `User name,Event time,Event source,Event name,Source IP address,Event ID\n${email},${ISO},bedrock.amazonaws.com,InvokeModel,${address},e1`
  expect(await readLog(history)).toMatchObject([{ id: rows[0].id, time, address, identity: { email } }])
})

test('Vertex gives model calls by people', async () => {
  const row = (principalEmail, more = {}) => ({
    protoPayload: {
      methodName: 'google.cloud.aiplatform.v1.PredictionService.RawPredict',
      authenticationInfo: { principalEmail },
      requestMetadata: { callerIp: address },
      ...more,
    },
    timestamp: ISO,
  })
  const others = [
    row('x@p.iam.gserviceaccount.com'),
    row(email, { status: { code: 7 } }),
    row(email, { methodName: 'Get' }),
  ]
  expect(await readLog([row(email), ...others])).toMatchObject([
    { log: 'vertex', time, address, identity: { email } },
    SERVICE,
    REFUSED,
    'it is not a call to a model',
  ])
})

test('API Management is read from a diagnostic export and from Log Analytics', async () => {
  const call = { responseCode: 200, userId: 'a', backendResponseHeaders: { 'request-id': 'req_1' } }
  const row = (properties) => ({ time: ISO, callerIpAddress: address, properties })
  const expected = { log: 'apim', time, address, identity: { id: 'a' } }
  expect(
    await readLog([row(JSON.stringify(call)), row({ ...call, responseCode: 401 }), row({ ...call, userId: '1' })]),
  ).toMatchObject([{ ...expected, request_ids: ['req_1'] }, REFUSED, 'it names no user'])
  const table = `TimeGenerated [UTC],CallerIpAddress,ResponseCode,UserId\n"3/25/2026, 2:05:09 PM",${address},200,a`
  expect(await readLog(table, BERLIN)).toMatchObject([expected])
})

test("a W3C log is in UTC, may change its fields, and believes only a proxy's forwarded address", async () => {
  const lines = [
    '#Version: 1.0',
    '#Fields: date time cs-username c-ip sc-status',
    `2026-03-25 14:05:09 DEMO\\a ${address} 200`,
    `2026-03-25 14:05:09 DEMO\\b ${address} 401`,
    '#Fields: date time c-ip cs-username X-Forwarded-For',
    `2026-03-25 14:05:09 10.0.0.1 c ${address}:5000,+10.0.0.2`,
    `2026-03-25 14:05:09 ${address} d 198.51.100.9`,
    '2026-03-25 14:05',
  ]
  expect(await readLog(lines.join('\r\n'), BERLIN)).toMatchObject([
    { log: 'w3c', time, address, identity: { id: 'DEMO\\a' } },
    REFUSED,
    { address, identity: { id: 'c' } },
    { address, identity: { id: 'd' } },
    'it does not have the fields that #Fields names',
  ])
})

test('a failed LiteLLM request never counts for the user that its caller named', async () => {
  const row = (metadata) => ({ startTime: ISO, end_user: 'boss@demo.example', status: 'failure', metadata })
  const owned = (error_code) => row({ user_api_key_user_id: email, error_information: { error_code } })
  expect(await readLog([owned('401'), row({}), owned('429')])).toMatchObject([
    REFUSED,
    'it names no user',
    { identity: { email } },
  ])
})

test.each([`${address}, 10.0.0.1`, `host ${address}, 10.0.0.1, 10.0.0.2`, `${address}:5000,10.0.0.1`])(
  'an nginx line from %s is filed under the client',
  async (from) => {
    expect(await readLog(`${from} - a [25/Mar/2026:14:05:09 +0000] "POST / HTTP/1.1" 200 5`)).toMatchObject([
      { address },
    ])
  },
)

test('Entra: a principal name that is no address, a column in UTC, and a status that is only a type name', async () => {
  const header = 'CreatedDateTime [UTC],AppId,UserId,UserPrincipalName,Status'
  const row = (upn, status) => `3/25/2026 2:05:09 PM,${APP},o1,${upn},${status}`
  const rows = [row('o1', 'Success'), row(email, '@{errorCode=0; x=}'), row(email, 'Microsoft.Graph.Status')]
  expect(await readLog([header, ...rows].join('\n'), BERLIN)).toMatchObject([
    { time, identity: { id: 'o1', email: null, upn: null } },
    { identity: { email } },
    expect.stringMatching(/status cannot be read.*JSON/),
  ])
  await expect(readLog('Datum (UTC),Benutzername,Status\n1,2,3')).rejects.toThrow('as JSON')
})

test.each([
  `Timestamp,User Email,Client IP\n${ISO},${email},${address}`,
  `created_at,UPN,remote_addr\n${ISO},${email},${address}`,
  `Date,Time,Mail,X-Forwarded-For\n2026-03-25,14:05:09,${email},"${address}, 10.0.0.1"`,
  `time,email,user,ip,source_ip\n${ISO},${email},Al,${address},10.0.0.1`,
])('our own columns are read in their usual spellings: %s', async (file) => {
  expect(await readLog(file)).toEqual(await readLog(`time,email,ip\n${ISO},${email},${address}`))
})

test.each([
  ...['2026-03-25 오후 2:05:09', '2026/3/25 下午 02:05:09', '2026年3月25日(水) 午後2:05:09', '2026-03-25 PM 2:05:09'],
  ...['25/03/2026 2:05:09 p.\u00a0m.', 'mar 25 de marzo de 2026 14:05:09', '25. März 2026 14:05:09'],
  ...[`/Date(${time})/`, `/Date(${time}+0100)/`, '2026-03-25 14:05:09 (UTC)', '2026-03-25 15:05:09 +01:00 (CET)'],
])('the time %s is read', async (text) => {
  expect(await readLog([{ time: text, email }])).toMatchObject([{ time }])
})

test.each(['2026-03-25 晚上 8:05', '2026-03-25 PST 14:05', '2026-03-25 14:05 (Pacific Time)', '2026-03-25 14:05 am'])(
  'the time %s is not half read',
  async (text) => {
    expect(await readLog([{ time: text, email }])).toEqual(['its time is not a valid date and time'])
  },
)
