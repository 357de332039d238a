import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { gzipSync } from 'node:zlib'
import fc from 'fast-check'
import iconv from 'iconv-lite'
import { describe, expect, test } from 'vitest'
import { UnreadableFileError } from '../../core/text/decode.ts'
import { readSightings } from '../../query/identity/logs/sightings.ts'
import { runCommand } from '../support/product.ts'
import { scratchDirectory } from '../support/scratch.ts'
import { useService } from '../support/service.ts'
import { ADMIN_TOKEN } from '../support/service-client.ts'

const APP = 'c2995f31-11e7-4882-b7a7-ef9def0a0266'
const TIME = Date.UTC(2026, 2, 25, 14, 5, 9)

async function read(file, options = {}) {
  const outcomes = []
  const bytes = (async function* () {
    yield Buffer.from(file)
  })()
  for await (const some of readSightings(bytes, { appIds: [APP], ...options })) outcomes.push(...some)
  return outcomes
}
const sightings = async (file, options) =>
  (await read(file, options)).map(({ sighting, reason }) => reason ?? { ...sighting, origin: null })

const CLEAN = `time,email,name,ip,user_agent\n2026-03-25T14:05:09Z,a@demo.example,"Zoë, Demo",198.51.100.1,claude-word/1\n`
const withCells = (delimiter) => CLEAN.replace(/,(?! )/g, delimiter)

test.each([
  ['a BOM and CRLF', `\ufeff${CLEAN.replaceAll('\n', '\r\n')}`],
  ['UTF-16', iconv.encode(withCells('\t'), 'utf-16')],
  ['Windows-1252 and semicolons', iconv.encode(`sep=;\r${withCells(';').replaceAll('\n', '\r')}`, 'windows-1252')],
  ['header case and spaces', CLEAN.replace('time,email', ' Time , E-Mail').replace('user_agent', 'User Agent')],
  ['title lines and empty rows', `Report of 5" disks,,\n\n${CLEAN.replace('\n', '\n,,,,\n\n')}\n`],
  ['gzip', gzipSync(CLEAN)],
  ['blanks around quoted cells', CLEAN.replace('a@demo.example', ' "a@demo.example" ')],
  ['a mapped address with a port', CLEAN.replace('198.51.100.1', '[::ffff:198.51.100.1]:443')],
  ...[
    ...['25/03/2026 14:05:09', '"3/25/2026, 2:05:09 PM"', '25.03.26 14:05:09', '2026/03/25 15:05:09 +01:00'],
    ...[
      '25-Mar-2026 14:05:09',
      '"Wed, 25 Mar 2026 14:05:09 GMT"',
      '"March 25, 2026 at 2:05:09 pm"',
      '20260325T140509Z',
    ],
    ...[
      'Wed Mar 25 14:05:09 UTC 2026',
      '25.03.2026 14.05.09',
      'Wed Mar 25 2026 15:05:09 GMT+0100 (Central European Time)',
    ],
    ...[TIME / 1000, TIME, `${TIME}000000`, 46106.58690972, '2026-03-25 14:05:09.0000000'],
  ].map((time) => [`the time ${time}`, CLEAN.replace('2026-03-25T14:05:09Z', time)]),
])('a file with %s reads like a clean one', async (_name, file) => {
  const clean = await sightings(CLEAN)
  expect(clean).toMatchObject([
    { time: TIME, surface: 'doc', identity: { email: 'a@demo.example', name: 'Zoë, Demo' } },
  ])
  expect(await sightings(file)).toEqual(clean)
})

test('day and month are settled by another row or by the option, and never guessed', async () => {
  const file = 'time,email\n03/04/2026 10:00,a@demo.example\n'
  await expect(read(file)).rejects.toThrow('cannot be told apart in "03/04/2026 10:00" on line 2; set date_order')
  const times = async (...given) => (await sightings(...given)).map(({ time }) => new Date(time).toISOString()).sort()
  expect(await times(file, { dateOrder: 'mdy', timeZone: 'Europe/Berlin' })).toEqual(['2026-03-04T09:00:00.000Z'])
  expect((await times(`${file}13/04/2026 10:00,b@demo.example`))[0]).toBe('2026-04-03T10:00:00.000Z')
})

test('each skipped row is named with its line and reason', async () => {
  const rows = [
    '2026-03-25 10:00,a@b,"two\nlines"',
    '',
    'soon,a@b,',
    '2026-03-25 10:00,,',
    ',a@b,',
    '1,2,3,4',
    '2026-03-25 10:00,"a',
  ]
  const outcomes = await read(`Title\ntime,email,name\n${rows.join('\n')}`)
  expect(outcomes.map(({ line, reason }) => [line, reason])).toEqual([
    [3, undefined],
    [6, 'its time is not a valid date and time'],
    [7, 'it names no user'],
    [8, 'it has no time'],
    [9, 'it has more cells than the header'],
    [10, 'a quote in it is not closed'],
  ])
})

test('a stray quote costs one row, and a row with a list in it is still a row', async () => {
  const row = (name) => `2026-03-25 10:00,a@b,${name}`
  const outcomes = await read(['time,email,name', row('"Al'), row('B'), row('"C, D"')].join('\n'))
  expect(outcomes.map(({ sighting, line }) => sighting?.identity.name ?? line)).toEqual([2, 'B', 'C, D'])
  expect(await sightings(JSON.stringify({ time: TIME, email: 'a@b', data: [] }))).toMatchObject([{ time: TIME }])
})

describe('Entra sign-ins', () => {
  const row = { id: 'r1', createdDateTime: '2026-03-25T14:05:09Z', userId: 'O1', userPrincipalName: 'A@demo.example' }
  const graph = {
    ...row,
    userDisplayName: 'A',
    appId: APP,
    ipAddress: '198.51.100.1',
    status: { errorCode: 0 },
    sessionId: 's',
  }
  const diagnostic = { time: '3/25/2026 2:09:00 PM', category: 'SignInLogs', resultType: '0', properties: graph }
  const portal = `\ufeffDate (UTC),Request ID,User ID,User,Username,Application ID ,IP address,Location,Status,Session ID\n`
  const analytics =
    'TimeGenerated [UTC],Id,UserId,UserDisplayName,UserPrincipalName,AppId,IPAddress,ResultType,Status\n'

  test.each([
    ['the portal CSV', `${portal}2026-03-25T14:05:09Z,r1,O1,A,A@demo.example,${APP},198.51.100.1,"Oslo, NO",Success,s`],
    ['the portal JSON', JSON.stringify([graph], null, 2)],
    ['Graph', JSON.stringify({ '@odata.context': 'c', value: [graph], '@odata.nextLink': 'n' })],
    ['a diagnostic blob', JSON.stringify(diagnostic)],
    ['Event Hubs', JSON.stringify({ records: [diagnostic] })],
    [
      'Log Analytics',
      `${analytics}"3/25/2026, 2:05:09.000 PM",r1,O1,A,A@demo.example,${APP},198.51.100.1,0,"{""errorCode"":0}"`,
    ],
  ])('from %s give the same entry', async (_name, file) => {
    const expected = await sightings(JSON.stringify(graph))
    expect(expected).toMatchObject([
      { log: 'entra', time: TIME, session_id: null, identity: { id: 'o1', entra: true } },
    ])
    expect(await sightings(file)).toEqual(expected)
  })

  test('count only when they succeeded and were to the add-in', async () => {
    expect(
      await sightings(
        JSON.stringify([
          { ...graph, status: { errorCode: 50126 } },
          { ...graph, appId: 'x' },
        ]),
      ),
    ).toEqual(['the sign-in did not succeed', "the sign-in is to another app than the add-in's"])
  })

  test('in local time need their zone', async () => {
    const file = `${analytics.replace('UTC', 'Local Time')}"3/25/2026, 3:05:09 PM",r1,O1,A,A@demo.example,${APP},,0,`
    await expect(read(file)).rejects.toThrow('time_zone')
    expect(await sightings(file, { timeZone: 'Europe/Oslo' })).toMatchObject([{ time: TIME }])
  })
})

test("LiteLLM's logs give the key's owner and the request ids, and not its own session id", async () => {
  const metadata = { user_api_key_user_id: 'a@demo.example' }
  const spend = {
    request_id: 'msg_1',
    startTime: '2026-03-25 14:05:09',
    metadata: JSON.stringify(metadata),
    session_id: 's',
  }
  const hidden_params = { additional_headers: { 'llm_provider-request-id': 'req_2' } }
  const payload = { id: 'msg_2', startTime: TIME / 1000, metadata, end_user: 'b', hidden_params }
  const common = { log: 'litellm', time: TIME, session_id: null, identity: { email: 'a@demo.example' } }
  expect(
    await sightings(JSON.stringify([spend, payload, { ...payload, metadata: {}, end_user: 'default_user_id' }])),
  ).toMatchObject([
    { ...common, request_ids: ['msg_1'] },
    { ...common, request_ids: ['msg_2', 'req_2'] },
    'it names no user',
  ])
})

test('nginx lines count when they name an authorised user', async () => {
  const line = (user, status, agent = 'claude-excel/1') =>
    `198.51.100.1 - ${user} [25/Mar/2026:16:05:09 +0200] "POST /v1 HTTP/1.1" ${status} 5 "-" "${agent}"`
  const lines = [
    `host ${line('a', 200)} req_01234567`,
    `${line('a', 200, 'session_id=x')} "x session_id=y req_01234567"`,
    line('-', 200),
    line('a', 401),
    'noise',
  ]
  expect(await sightings(lines.join('\n'))).toMatchObject([
    { log: 'nginx', time: TIME, surface: 'sheet', request_ids: ['req_01234567'], identity: { id: 'a' } },
    { session_id: null, request_ids: [] },
    'it names no user',
    'the request was not authorised',
    "it is not in nginx's combined format",
  ])
})

test('a file of broken JSON is named as such', async () => {
  await expect(read('{"time":1,}')).rejects.toThrow('line 1 was skipped because it is not valid JSON')
})

test('a damaged file gives rows, reasons or a plain refusal, and nothing else', async () => {
  const samples = [
    CLEAN,
    JSON.stringify({ value: [{ time: '2026-03-25 10:00', email: 'a@b' }] }, null, 1),
    gzipSync(CLEAN),
  ]
  const edits = fc.array(fc.tuple(fc.nat(), fc.oneof(fc.nat(255), fc.constantFrom(...Buffer.from('",{[\n\\')))), {
    maxLength: 6,
  })
  await fc.assert(
    fc.asyncProperty(fc.constantFrom(...samples), edits, async (sample, edits) => {
      const bytes = Buffer.from(sample)
      for (const [at, byte] of edits) bytes[at % bytes.length] = byte
      const result = await read(bytes).catch((error) => error)
      expect(Array.isArray(result) || result instanceof UnreadableFileError, String(result)).toBe(true)
    }),
    { seed: 1, numRuns: 1500 },
  )
})

describe('the route and the command', () => {
  const service = useService()

  test('takes any Content-Type, and importing twice adds nothing', async () => {
    const file = `${CLEAN}${CLEAN.split('\n')[1]}\nnever,b@demo.example`
    const post = (type) =>
      service.request('/api/v1/identity-logs', { method: 'POST', body: file, headers: { 'content-type': type } })
    const skipped = [{ line: 4, reason: 'its time is not a valid date and time' }]
    expect(await (await post('application/json')).json()).toMatchObject({
      format: 'own_log',
      imported: 1,
      duplicates: 1,
      skipped,
    })
    expect(await (await post('no type')).json()).toMatchObject({ imported: 0, duplicates: 2, skipped })
  })

  test('streams a large file, and says what is wrong with another kind', async () => {
    const rows = Array.from({ length: 12_000 }, (_, n) => ({
      time: TIME + n,
      email: 'c@demo.example',
      request_id: `r${n}`,
    }))
    expect(await service.importLog(rows)).toMatchObject({ imported: 12_000 })
    expect(await service.importLog('a,b\n'.repeat(500_000))).toMatchObject({
      status: 400,
      detail: expect.stringContaining('user_id'),
    })
  })

  function run(text, ...options) {
    const file = join(scratchDirectory(), 'log.csv')
    writeFileSync(file, text)
    return runCommand(['import', file, '--url', service.queryUrl, ...options], { AUDIT_TOKEN: ADMIN_TOKEN })
  }

  test('a dry run shows the rows and stores nothing', async () => {
    const file = 'time,email,ip\n2026-03-25 10:00,a@demo.example,198.51.100.1'
    expect(await run(file, '--dry-run', '--time-zone', 'Europe/Oslo')).toMatchObject({
      code: 0,
      stdout: expect.stringMatching(/2026-03-25T09:00:00.*a@demo\.example.*198\.51\.100\.1/),
    })
    expect(await service.importLog(file, '?time_zone=Europe/Oslo')).toMatchObject({ imported: 1, warnings: [] })
  })

  test('an import in which every row is skipped fails', async () => {
    expect(await run('time,email\nsoon,a@demo.example')).toMatchObject({ code: 1 })
  })

  test('a file that can match nothing says so, and an unknown encoding is refused', async () => {
    const file = 'time,email,place\n2026-03-25 10:00,b@demo.example,198.51.100.1'
    expect((await service.importLog(file)).warnings).toEqual([expect.stringContaining('can match no session')])
    expect(await service.importLog(file, '?encoding=base64')).toMatchObject({ status: 400 })
  })
})
