import { Command } from 'commander'
import { withBundleProgress } from '../../core/bundle-progress.ts'
import { PlainError } from '../../core/errors.ts'
import { userLabel } from '../../core/model/user-names.ts'
import { parseSearch } from '../../core/text/search-syntax.ts'
import type { AddedReply } from '../../query/api/routes/case-sessions.ts'
import type { PublicKeys } from '../../query/api/routes/evidence.ts'
import type { CaseListing, CaseReply, CaseTurn } from '../../query/cases/schema.ts'
import { deedLine, periodLine } from '../../query/cases/wording.ts'
import type { Hold } from '../../query/governance/holds.ts'
import type { HistoryItem } from '../../query/sessions/reviews.ts'
import { writeWholeFile } from '../output-file.ts'
import { Progress } from '../progress.ts'
import { QueryClient, type ServiceOptions, withServiceOptions } from '../query-client.ts'
import { cell, shortTime, table, write, writeJson } from '../terminal.ts'

interface Fields extends ServiceOptions {
  user?: string[]
  from?: string
  to?: string
}

const pathOf = (id: string, rest = ''): string => `cases/${encodeURIComponent(id)}${rest}`
const utc = (time: string): string => `${shortTime(time)} UTC`
const repeated = (value: string, earlier: string[] = []): string[] => [...earlier, value]

function onCase(name: string, description: string): Command {
  return new Command(name).description(description).argument('<case>', 'the case id, as "agent-audit cases" shows it')
}

function withFields(command: Command): Command {
  return command
    .option('--user <id or email>', 'one of its people; repeat it for each', repeated)
    .option('--from <time>', 'the date or time (UTC) at which its period starts')
    .option('--to <time>', 'the date or time (UTC) before which its period ends')
}

function list(): Command {
  const command = new Command('list').description('list the cases').option('--status <status>', 'only open or closed')
  return withServiceOptions(command, 'print them as JSON').action(
    async (options: ServiceOptions & { status?: string }) => {
      const cases = await new QueryClient(options).all<CaseListing>('cases', { status: options.status })
      if (options.json) return writeJson({ data: cases, next_cursor: null, has_more: false })
      if (cases.length === 0) return write('No cases.\n')
      const rows = cases.map((one) => [one.id, one.name, statusOf(one), one.users.length, periodLine(one, utc)])
      await write(table(['ID', 'NAME', 'STATUS', 'PEOPLE', 'PERIOD'], rows))
    },
  )
}

const statusOf = ({ status, held }: CaseListing): string => (held ? `${status}, on hold` : status)

function create(): Command {
  const command = withFields(new Command('create').description('open a case and print its id'))
    .argument('<name>', 'it goes into the ledger, so quote no content')
    .option('--session <id>', 'a session to add; repeat it for each', repeated)
  return withServiceOptions(command, 'print the whole case as JSON').action(
    async (name: string, options: Fields & { session?: string[] }) => {
      const { user: users, session: session_ids, from, to } = options
      const made = await new QueryClient(options).post<CaseReply>('cases', { name, users, session_ids, from, to })
      for (const warning of made.warnings) process.stderr.write(`warning: ${cell(warning)}\n`)
      await (options.json ? writeJson(made) : write(`${made.id}\n`))
    },
  )
}

function describe(found: CaseReply): string {
  const lines = [
    `${found.name} (${statusOf(found)})`,
    `People: ${found.users.join(', ') || 'none'}`,
    `Period: ${periodLine(found, utc)}`,
    `Sessions: ${found.sessions}; "agent-audit sessions --case ${found.id}" lists them`,
    `Possibly theirs: ${found.candidates}; add --case-candidates for those`,
    ...found.warnings.map((warning) => `warning: ${warning}`),
  ]
  return lines.map((line) => `${cell(line)}\n`).join('')
}

function describeTurns(turns: CaseTurn[]): string {
  if (turns.length === 0) return ''
  const rows = turns.map(({ turn_id, started_at, attribution: { user, level }, candidate }) => [
    turn_id,
    shortTime(started_at),
    user && userLabel(user),
    candidate ? `${level}; possibly theirs` : level,
  ])
  return `${table(['TURN WITHOUT A SESSION', 'STARTED (UTC)', 'USER', 'LEVEL'], rows)}\n`
}

function show(): Command {
  return withServiceOptions(onCase('show', 'show a case with its history and notes'), 'print it as JSON').action(
    async (id: string, options: ServiceOptions) => {
      const client = new QueryClient(options)
      const found = await client.get<CaseReply>(pathOf(id))
      const history = await client.all<HistoryItem>(pathOf(id, '/history'))
      const turns = await client.all<CaseTurn>(pathOf(id, '/turns'))
      if (options.json) return writeJson({ ...found, turns, history })
      const noteOf = ({ comment }: HistoryItem): string => (comment ? `: ${comment.text ?? `(${comment.status})`}` : '')
      const rows = history.map((item) => [shortTime(item.time), item.by, deedLine(item, utc) + noteOf(item)])
      await write(`${describe(found)}\n${describeTurns(turns)}${table(['WHEN (UTC)', 'WHO', 'WHAT'], rows)}`)
    },
  )
}

async function change(id: string, options: ServiceOptions, fields: object): Promise<void> {
  const init = { method: 'PATCH', headers: { 'content-type': 'application/json' }, body: JSON.stringify(fields) }
  const changed = (await (await new QueryClient(options).request(pathOf(id), {}, init)).json()) as CaseReply
  await (options.json ? writeJson(changed) : write(describe(changed)))
}

function edit(): Command {
  const command = withFields(onCase('edit', "replace a case's name, people or period; an empty value clears one"))
  return withServiceOptions(command.option('--name <name>', 'its new name'), 'print the case as JSON').action(
    (id: string, options: Fields & { name?: string }) => {
      const [from, to] = [options.from, options.to].map((time) => (time === '' ? null : time))
      return change(id, options, { name: options.name, users: options.user?.filter(Boolean), from, to })
    },
  )
}

function setStatus(name: string, description: string, status: string): Command {
  return withServiceOptions(onCase(name, description), 'print the case as JSON').action(
    (id: string, options: ServiceOptions) => change(id, options, { status }),
  )
}

function add(): Command {
  const command = onCase('add', 'add sessions to a case, by id or from a search')
    .argument('[sessions...]', 'session ids')
    .option('-q, --search <text>', 'every session that holds these words: word "exact phrase" -without')
    .option('--user <id or email>', 'with --search: only this person')
    .option('--from <time>', 'with --search: only sessions that ended at or after this date or time (UTC)')
    .option('--to <time>', 'with --search: only sessions that started before this date or time (UTC)')
  return withServiceOptions(command).action(
    async (id: string, session_ids: string[], options: Omit<Fields, 'user'> & { search?: string; user?: string }) => {
      const { search = '', user, from, to } = options
      const terms = parseSearch(search)
      const isSearch = terms.q.length + terms.not_q.length > 0
      if (session_ids.length > 0 ? search || user || from || to : !isSearch)
        throw new PlainError('Give either session ids, or --search with its filters.')
      const client = new QueryClient(options)
      const { added } = isSearch
        ? await client.post<AddedReply>(pathOf(id, '/matches'), {}, { ...terms, user, from, to })
        : await client.post<AddedReply>(pathOf(id, '/sessions'), { session_ids })
      await write(`Added ${added} ${added === 1 ? 'session' : 'sessions'}.\n`)
    },
  )
}

function remove(): Command {
  const command = onCase('remove', 'take sessions out of a case').argument('<sessions...>', 'session ids')
  return withServiceOptions(command).action(async (id: string, sessions: string[], options: ServiceOptions) => {
    const client = new QueryClient(options)
    for (const session of sessions) {
      await client.request(pathOf(id, `/sessions/${encodeURIComponent(session)}`), {}, { method: 'DELETE' })
      await write(`Removed ${session}.\n`)
    }
  })
}

function note(): Command {
  return withServiceOptions(onCase('note', 'add a note to a case').argument('<text>', 'it counts as content')).action(
    async (id: string, text: string, options: ServiceOptions) => {
      await new QueryClient(options).post(pathOf(id, '/notes'), { note: text })
      await write('Noted.\n')
    },
  )
}

function hold(): Command {
  const command = onCase('hold', "block expiry and erasure for a case's sessions, future ones included")
  return withServiceOptions(command.requiredOption('--reason <text>', 'it goes into the ledger')).action(
    async (case_id: string, options: ServiceOptions & { reason: string }) => {
      const placed = await new QueryClient(options).post<Hold>('holds', { case_id, reason: options.reason })
      await write(`Placed the hold ${placed.id}.\n`)
    },
  )
}

function release(): Command {
  return withServiceOptions(onCase('release', "release a case's holds")).action(
    async (id: string, options: ServiceOptions) => {
      const client = new QueryClient(options)
      const holds = (await client.all<Hold>('holds')).filter(({ case_id }) => case_id === id)
      if (holds.length === 0) throw new PlainError('No hold names this case.')
      for (const { id: holdId } of holds) {
        await client.request(`holds/${holdId}`, {}, { method: 'DELETE' })
        await write(`Released the hold ${holdId}.\n`)
      }
    },
  )
}

function bundle(): Command {
  const command = onCase(
    'bundle',
    "write a case's index, transcripts and proofs to one file that can be checked offline",
  )
    .option('-o, --output <file>', 'default: case-<id>.zip')
    .option('--no-notes', 'leave out the texts of its notes')
  return withServiceOptions(command).action(
    async (id: string, options: ServiceOptions & { output?: string; notes: boolean }) => {
      const [client, progress] = [new QueryClient(options), new Progress()]
      const path = options.output ?? `case-${id.replace(/[^\w-]/g, '_')}.zip`
      const reply = await client.request(pathOf(id, '/bundle'), { notes: options.notes })
      const bytes = withBundleProgress(reply, (done, total) => progress.show(`Bundled ${done} of ${total} sessions`))
      await writeWholeFile(path, bytes).finally(() => progress.clear())
      const { current } = await client.get<PublicKeys>('public-keys')
      await write(`Wrote ${path}. To check it:\n  agent-audit verify ${path} --key ${current}\n`)
    },
  )
}

export function casesCommand(): Command {
  const cases = new Command('cases').description('gather sessions for an inquiry, hold them, and hand them over')
  cases.addCommand(list(), { isDefault: true })
  const close = setStatus('close', 'close a case; its hold stays in force', 'closed')
  const reopen = setStatus('reopen', 'reopen a closed case', 'open')
  for (const command of [create(), show(), edit(), add(), remove(), note(), hold(), release(), bundle(), close, reopen])
    cases.addCommand(command)
  return cases
}
