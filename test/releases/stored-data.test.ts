// Today's build opens what each release stored. Every token and key in the fixtures is test-only.
import { cpSync, readdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { clickhouseServer, startClickhouse } from '../support/clickhouse-server.ts'
import { removeDirectory, scratchDirectory } from '../support/scratch.ts'
import { officeSession } from '../support/sessions.ts'
import { buildIn, CHECKOUT } from './build.ts'
import { comparable } from './corrections.ts'
import { wholeTurn } from './history.ts'
import { describeApi, describeService, missingFrom } from './interface.ts'
import { ask, clockJustAfter, LATER_SECONDS, openingSettings, readReleases } from './release.ts'

const build = buildIn(CHECKOUT)

async function restore(release, settings) {
  const env = { ...settings, AUDIT_DATA_DIR: scratchDirectory() }
  await build.mustRun(['restore', release.path('backup.gz')], env)
  return env
}

/** Each `open` returns the settings to serve with, and adds any server that it starts to `servers`. */
const INSTALLATIONS = [
  {
    name: 'data directory, embedded',
    hasJournals: true,
    open: (release) => ({ AUDIT_DATA_DIR: release.unpackDataDirectory() }),
  },
  {
    name: 'data directory, on a server',
    hasJournals: true,
    // The server takes over the embedded engine's files, so its tables are the ones that the release created.
    async open(release, servers) {
      const [dataDir, server] = [release.unpackDataDirectory(), await clickhouseServer()]
      servers.push(server)
      cpSync(join(dataDir, 'clickhouse'), server.directory, { recursive: true, verbatimSymlinks: true })
      removeDirectory(join(dataDir, 'clickhouse'))
      await server.start()
      return { AUDIT_DATA_DIR: dataDir, AUDIT_CLICKHOUSE_URL: server.url() }
    },
  },
  { name: 'backup, embedded', hasJournals: false, open: (release) => restore(release, {}) },
  {
    name: 'backup, on a server',
    hasJournals: false,
    async open(release, servers) {
      const server = await startClickhouse()
      servers.push(server)
      return restore(release, { AUDIT_CLICKHOUSE_URL: server.url() })
    },
  },
]

/** Loosens the two values that may differ: a cursor's spelling, and a key's last use, which asking moves. */
function expectedOf(answer) {
  return JSON.parse(JSON.stringify(answer), (key, value) => {
    if (key === 'next_cursor' && value !== null) return expect.any(String)
    if (key === 'last_used_at') return expect.toBeOneOf([value, expect.any(String)])
    return value
  })
}

for (const release of readReleases()) {
  describe.each(INSTALLATIONS)(`release ${release.version}: $name`, ({ open, hasJournals }) => {
    const { tokens, feed, journal } = release
    const servers = []
    let service = null
    let dataDir = null

    const sentAs = (token, address = '198.51.100.1') => ({
      authorization: `Bearer ${tokens[token]}`,
      'x-forwarded-for': address,
    })
    const eventsSinceRelease = (query = '') => service.events(`?since=${feed.until}${query}`)
    async function counter(name) {
      const text = await (await service.request('/metrics')).text()
      return Number(new RegExp(`^${name} (\\d+)$`, 'm').exec(text)[1])
    }

    beforeAll(async () => {
      const settings = await open(release, servers)
      dataDir = settings.AUDIT_DATA_DIR
      service = await build.serve({ ...openingSettings(), ...clockJustAfter(release), ...settings })
      await service.settle()
    })
    afterAll(async () => {
      await build.killAll()
      for (const server of servers) await server.kill()
    })

    // toMatchObject allows new fields. Lists must match item for item: each ends where the release's data ends.
    test('gives the answers that the release gave, to its tokens and its cursors', async () => {
      for (const { path, token, ...answer } of release.answers) {
        const [actual, saved] = comparable(release.version, path, await ask(service, path, tokens[token]), answer)
        expect.soft(actual, path).toMatchObject(expectedOf(saved))
      }
    })

    test("continues the feed from the release's last cursor, without a gap", async () => {
      const { data } = await service.get(`/api/v1/events?cursor=${feed.cursor}`)
      expect(data.length).toBeGreaterThan(0)
      expect(data.map(({ sequence }) => sequence)).toEqual(data.map((_, index) => feed.sequence + 1 + index))
    })

    if (hasJournals) {
      test('drains both journals, each event once', async () => {
        const events = await eventsSinceRelease()
        for (const event of journal.events) expect(events.filter(({ id }) => id === event.id)).toMatchObject([event])
        expect(await service.transcript(journal.session_id)).toMatchObject(expectedOf(journal.transcript))
        expect(readdirSync(dataDir)).not.toContain('set-aside')
      })
    }

    test("verifies the ledger against the release's checkpoints", async () => {
      const file = join(scratchDirectory(), 'checkpoints.txt')
      writeFileSync(file, release.checkpoints.join(''))
      const report = JSON.parse(await service.mustRun('verify', '--json', '--checkpoint', file))
      expect(report).toMatchObject({ ok: true, faults: [], warnings: [] })
      expect(report.checked).toBeGreaterThan(feed.sequence)
    })

    test('takes a resend as a resend, and a changed record as a conflict', async () => {
      const requests = [...release.requests, ...(hasJournals ? journal.requests : [])]
      const [before, resentBefore] = [await service.recordEvents(), await counter('audit_records_resent_total')]
      for (const { token, address, body } of requests)
        expect((await service.post(body, sentAs(token, address))).status).toBe(200)
      await service.settle()
      expect(await service.recordEvents()).toEqual(before)
      await expect.poll(() => counter('audit_records_resent_total')).toBe(resentBefore + requests.length)
      expect(await counter('audit_records_conflicting_total')).toBe(0)

      const { token, address, body } = requests.find((request) => JSON.stringify(request).includes('From Ada'))
      await service.send([JSON.parse(JSON.stringify(body).replace('From Ada', 'Changed'))], sentAs(token, address))
      expect((await service.recordEvents()).slice(before.length)).toMatchObject([
        { conflicts_with: expect.any(String) },
      ])
    })

    test.each([
      ['ada', 'the current secret', { level: 'verified', user: { email: 'ada@example.com' } }],
      ['hana', 'an earlier secret', { level: 'verified', user: { email: 'hana@example.com' } }],
      ['rex', 'a revocation', { level: 'none' }],
    ])("reads %s's token under %s", async (token, _, attribution) => {
      const session = officeSession()
      await service.send(wholeTurn(session.turn(), LATER_SECONDS + 100, 'After the upgrade'), sentAs(token))
      expect((await service.transcript(session.id)).attribution).toMatchObject(attribution)
    })

    test('still has every route, parameter, field and metric, and demands nothing new', async () => {
      const [then, now] = [describeApi(release.openapi), describeApi(await service.get('/openapi.json'))]
      expect(missingFrom(now.offers, then.offers)).toEqual([])
      const onOldParts = ({ demands }) =>
        demands.filter(({ of }) => then.offers.includes(of)).map(({ of, name }) => `${of} needs ${name}`)
      expect(missingFrom(onOldParts(then), onOldParts(now))).toEqual([])
      expect(missingFrom(await describeService(service, feed.until), release.interface.service)).toEqual([])
    })
  })
}
