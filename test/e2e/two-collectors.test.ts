import { once } from 'node:events'
import { readFileSync } from 'node:fs'
import { connect, createServer } from 'node:net'
import { join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { startClickhouse } from '../support/clickhouse-server.ts'
import { newSpanId } from '../support/otlp.ts'
import { startProduct } from '../support/product.ts'
import { freePort, scratchDirectory } from '../support/scratch.ts'
import { officeSession } from '../support/sessions.ts'

test('a poller sees every event once while two collectors ingest and one drains late, and so does an export', async () => {
  const server = await startClickhouse()
  const latePort = await freePort()
  const [prompt, late] = await Promise.all([
    startProduct({ AUDIT_CLICKHOUSE_URL: server.url() }),
    startProduct({ AUDIT_CLICKHOUSE_URL: `http://127.0.0.1:${latePort}/audit` }, 'collector'),
  ])
  const link = createServer((socket) => {
    const onward = connect(server.httpPort, '127.0.0.1').on('error', () => socket.destroy())
    socket
      .on('error', () => onward.destroy())
      .pipe(onward)
      .pipe(socket)
  })
  onTestFinished(() => Promise.all([prompt.kill(), late.kill(), server.kill(), link.close()]))

  const [sent, seen] = [[], []]
  async function send(collector, count) {
    for (let index = 0; index < count; index++) {
      const spanId = newSpanId()
      expect((await collector.post(officeSession().turn().tool({}, { spanId }))).status).toBe(200)
      sent.push(spanId)
    }
  }
  let cursor = ''
  async function poll() {
    const page = await prompt.get(`/api/v1/events?limit=37&cursor=${cursor}`)
    cursor = page.next_cursor
    return seen.push(...page.data)
  }
  const pollUntil = (count) => expect.poll(poll, { interval: 10 }).toBeGreaterThanOrEqual(count)

  await Promise.all([send(prompt, 150), send(late, 150), pollUntil(150)])
  await once(link.listen(latePort, '127.0.0.1'), 'listening')
  await Promise.all([send(prompt, 150), send(late, 150), pollUntil(600)])
  expect(seen.map(({ sequence }) => sequence)).toEqual(seen.map((_, index) => index + 1))
  expect(seen.flatMap(({ step_id }) => step_id ?? []).sort()).toEqual(sent.sort())

  const file = join(scratchDirectory(), 'events.jsonl')
  const key = (await prompt.run('keys', 'create', 'siem', '--scopes', 'events:read')).stdout.trim()
  prompt.env.AUDIT_TOKEN = key
  expect(
    await prompt.run('export', '--from', '2020-01-01', '--format', 'ecs', '--type', 'tool_call', '-o', file),
  ).toMatchObject({ code: 0 })
  const exported = readFileSync(file, 'utf8').trimEnd().split('\n')
  expect(exported.map((line) => JSON.parse(line).span.id).sort()).toEqual(sent)
})
