// Builds a commit or tag, and has that build make the fixtures in test/releases/<its version>/.
import { execFileSync } from 'node:child_process'
import { cpSync, existsSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs'
import { homedir, tmpdir } from 'node:os'
import { join } from 'node:path'
import { gzipSync } from 'node:zlib'
import { startTenant } from '../../cli/demo/tenant.ts'
import { startClickhouse } from '../support/clickhouse-server.ts'
import { nanos } from '../support/otlp.ts'
import { removeDirectory, scratchDirectory } from '../support/scratch.ts'
import { officeSession } from '../support/sessions.ts'
import { buildIn, CHECKOUT } from './build.ts'
import { DOCUMENT, playHistory, waitUntil, wholeTurn } from './history.ts'
import { describeCommands, describeService, describeVariables, objectionsTo } from './interface.ts'
import { ask, LATER_SECONDS, openingSettings, RELEASES_DIRECTORY } from './release.ts'

const run = (cwd, command, ...args) => execFileSync(command, args, { cwd, maxBuffer: 2 ** 28 })

function buildCommit(commit) {
  const root = scratchDirectory()
  execFileSync('tar', ['-x', '-C', root], { input: run(CHECKOUT, 'git', 'archive', commit) })
  const lockFile = (directory) => readFileSync(join(directory, 'package-lock.json'))
  if (lockFile(root).equals(lockFile(CHECKOUT))) symlinkSync(join(CHECKOUT, 'node_modules'), join(root, 'node_modules'))
  else run(root, 'npm', 'ci')
  run(root, 'npm', 'run', 'build')
  return buildIn(root)
}

/** Asks the questions that later builds must answer alike. Each leaves out the sessions and events that come later. */
async function collectAnswers({ service, sessions, tokens, cursors }) {
  const answers = []
  async function keep(path, token = 'admin') {
    const answer = await ask(service, `/api/v1/${path}`, tokens[token])
    answers.push({ path: `/api/v1/${path}`, token, ...answer })
    return answer.body
  }
  const keepTwoPages = async (path, token) => keep(`${path}&cursor=${(await keep(path, token)).next_cursor}`, token)

  for (const id of Object.values(sessions))
    for (const path of [`sessions/${id}`, `sessions/${id}/history`, `holds?session_id=${id}`]) await keep(path)
  const { turns } = await keep(`sessions/${sessions.verified}`, 'api_key')
  for (const { event_ids } of turns[0].steps) await keep(`sessions/${sessions.verified}/records/${event_ids[0]}`)
  const earlier = `to=${new Date(Number(nanos(LATER_SECONDS - 1)) / 1e6).toISOString()}`
  const filters = ['preview=true', 'user=ada@example.com', 'user=oid-lin', 'candidate=amy@example.com', 'q=予算']
  filters.push('q=forecast', 'q=1234567', 'q=unwanted', 'document=budget', 'review=escalated', 'tool=Bash')
  for (const filter of filters) await keep(`sessions?${earlier}&${filter}`)
  for (const path of [`overview?${earlier}`, `document-history?url=${DOCUMENT}`, 'findings', 'holds', 'keys'])
    await keep(path)
  await keep('public-keys')
  await keep('sessions', 'revoked_api_key')
  await keepTwoPages(`sessions?${earlier}&limit=2`)
  await keepTwoPages(`sessions/${sessions.verified}?limit=1`)
  await keepTwoPages('findings?limit=2')
  await keep(`events?cursor=${cursors.expired_feed}`)

  await service.settle()
  const until = new Date().toISOString()
  await keepTwoPages(`events?until=${until}&limit=3`, 'api_key')
  const { next_cursor, data } = await keep(`events?until=${until}&limit=5000&content=true`)
  return { answers, feed: { until, cursor: next_cursor, sequence: data.at(-1).sequence } }
}

/**
 * Leaves records in both journals of the data directory. The service runs against a copy of the database on a server
 * that has no inbox table, so it answers reads and acknowledges records but can drain neither. Then it is killed.
 */
async function fillJournals(build, dataDir, backup, { sessions, tokens, requests }) {
  const server = await startClickhouse()
  try {
    const env = { AUDIT_CLICKHOUSE_URL: server.url(), AUDIT_TRUST_PROXY: '127.0.0.1' }
    await build.mustRun(['restore', backup], { ...env, AUDIT_DATA_DIR: scratchDirectory() })
    await server.sql('RENAME TABLE inbox TO inbox_out_of_reach')
    const service = await build.serve({ ...env, AUDIT_DATA_DIR: dataDir })
    const session = officeSession()
    const bodies = wholeTurn(session.turn(), LATER_SECONDS, 'Still in the journal', { 'tool.output': '日誌' })
    // The document's history is among the kept answers, and must read the same with and without this session.
    const fresh = JSON.parse(JSON.stringify(bodies).replace(DOCUMENT, 'https://files.example/later.xlsx'))
    const journalled = fresh.map((body) => ({ token: 'ada', address: '198.51.100.1', body }))
    for (const { token, address, body } of [...journalled, requests[0]]) {
      const reply = await service.post(body, { authorization: `Bearer ${tokens[token]}`, 'x-forwarded-for': address })
      if (!reply.ok) throw new Error(`The collector answered ${reply.status}.`)
    }
    await service.transcript(sessions.reviewed)
    await service.get(`/api/v1/sessions/${sessions.linked}`, { token: tokens.api_key })
    await service.kill()
    return { session_id: session.id, requests: journalled }
  } finally {
    await server.kill()
  }
}

function pack(dataDir) {
  const archive = run(dataDir, 'tar', '-c', '--owner=0', '--group=0', '--numeric-owner', '--sort=name', '.')
  for (const path of [dataDir, CHECKOUT, `${tmpdir()}/agent-audit`, `${homedir()}/`])
    if (archive.includes(path)) throw new Error(`The data directory mentions ${path}, a path of this machine.`)
  return gzipSync(archive, { level: 9 })
}

async function makeFixtures(build, commit, folder) {
  const save = (file, value) => writeFileSync(join(folder, file), `${JSON.stringify(value, null, 1)}\n`)
  /** For long lists that nobody reads by eye: one item a line. */
  const saveList = (file, items) =>
    writeFileSync(join(folder, file), `[\n${items.map((item) => JSON.stringify(item)).join(',\n')}\n]\n`)

  cpSync(join(RELEASES_DIRECTORY, 'every-setting.yaml'), join(folder, 'every-setting.yaml'))
  const [objection] = await objectionsTo(build, join(folder, 'every-setting.yaml'))
  if (objection) throw new Error(objection)

  const [dataDir, backup] = [scratchDirectory(), join(folder, 'backup.gz')]
  const tenant = await startTenant()
  const history = await playHistory(build, tenant, dataDir, folder).finally(tenant.close)
  const { answers, feed } = await collectAnswers(history)
  await history.service.settle()
  await history.service.mustRun('verify')
  await history.service.stop()
  await build.mustRun(['backup', backup], { AUDIT_DATA_DIR: dataDir })
  const journal = await fillJournals(build, dataDir, backup, history)
  writeFileSync(join(folder, 'data-directory.tar.gz'), pack(dataDir))

  // The release now drains the journals itself, which shows what a later build must make of them.
  const drainedFrom = new Date().toISOString()
  const service = await build.serve({ ...openingSettings(), AUDIT_DATA_DIR: dataDir })
  const drained = async () =>
    (await service.events(`?since=${drainedFrom}`)).filter(
      ({ received_at, session_id }) => received_at < drainedFrom && session_id,
    )
  await waitUntil('both journals are drained', async () => (await drained()).length >= journal.requests.length + 2)
  await service.settle()
  journal.events = (await drained()).map(({ sequence, recorded_at, ...event }) => event)
  journal.transcript = await service.transcript(journal.session_id)

  const { sessions, tokens, checkpoints, bundles, requests } = history
  save('release.json', { commit, sessions, tokens, feed, checkpoints, bundles })
  save('journal.json', journal)
  saveList('requests.json', requests)
  saveList('answers.json', answers)
  writeFileSync(join(folder, 'openapi.json'), `${JSON.stringify(await service.get('/openapi.json'))}\n`)
  save('interface.json', {
    commands: await describeCommands(build),
    variables: describeVariables(build),
    service: await describeService(service, feed.until),
  })
}

const [reference] = process.argv.slice(2)
if (!reference) throw new Error('Name the commit or tag of the release.')
const commit = String(run(CHECKOUT, 'git', 'rev-parse', '--verify', `${reference}^{commit}`)).trim()
const { version } = JSON.parse(String(run(CHECKOUT, 'git', 'show', `${commit}:package.json`)))
const target = join(RELEASES_DIRECTORY, version)
if (existsSync(target)) throw new Error(`${target} exists. A release's fixtures are made once and never changed.`)

const scratch = scratchDirectory()
process.env.AUDIT_TEST_SCRATCH = scratch
let build = null
try {
  build = buildCommit(commit)
  const folder = join(scratch, version)
  mkdirSync(folder)
  await makeFixtures(build, commit, folder)
  cpSync(folder, target, { recursive: true })
  console.log(`Wrote ${target}.`)
} finally {
  await build?.killAll()
  removeDirectory(scratch)
}
