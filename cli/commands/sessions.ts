import { Command } from 'commander'
import { appName } from '../../core/model/app-names.ts'
import { LEVELS } from '../../core/model/attribution.ts'
import { userLabel } from '../../core/model/user-names.ts'
import type { SessionListing } from '../../query/sessions/listing.ts'
import { positiveInteger, type Query, QueryClient, type ServiceOptions, withServiceOptions } from '../query-client.ts'
import { readList } from '../read-list.ts'
import { shortTime, table, write, writeJson } from '../terminal.ts'

export function sessionsCommand(): Command {
  const command = new Command('sessions')
    .description('list sessions, newest first')
    .option('-q, --search <text>', 'only sessions whose content holds this text')
    .option('--document <text>', 'only sessions on a document whose address holds this text')
    .option('--user <id or email>', 'only this person')
    .option('--case <id>', 'only the sessions of this case')
    .option('--case-candidates', 'with --case: instead, those in which one of its people is only a candidate')
    .option('--surface <surface>', 'only this app: sheet, doc, slide or mail')
    .option('--source <source>', 'only this product, such as office-agent')
    .option('--attribution <level>', `only this level: ${LEVELS.join(', ')}`)
    .option('--tool <name>', 'only sessions that called this tool')
    .option(
      '--approval <approval>',
      'only sessions with a tool call that has this approval: manual, auto_accept, deferred or rejected',
    )
    .option('--from <time>', 'only sessions that ended at or after this date or time (UTC)')
    .option('--to <time>', 'only sessions that started before this date or time (UTC)')
    .option('--limit <count>', 'how many to list', positiveInteger, 50)
    .option('--cursor <cursor>', 'continue from the next_cursor of an earlier list')
  return withServiceOptions(command, 'print the list as the API gives it').action(
    async ({ url, json, limit, search, caseCandidates, ...filter }: ServiceOptions & Query & { limit: number }) => {
      const list = await readList<SessionListing>(
        new QueryClient({ url }),
        'sessions',
        { ...filter, q: search, case_candidates: caseCandidates },
        limit,
      )
      if (json) return writeJson(list)
      if (list.data.length === 0) return write('No sessions.\n')
      await write(
        table(
          ['SESSION', 'STARTED (UTC)', 'APP', 'USER', 'LEVEL', 'PROMPTS', 'TOOL CALLS', 'FAILURES'],
          list.data.map(row),
        ),
      )
      if (list.has_more) await write('There are more; raise --limit or add a filter.\n')
    },
  )
}

function row(session: SessionListing): (string | number | null)[] {
  const { user, level } = session.attribution
  return [
    session.session_id,
    shortTime(session.started_at),
    session.surfaces.map((surface) => appName(surface)).join(', ') || session.source,
    user && userLabel(user),
    level,
    session.prompts,
    session.tool_calls,
    session.failures,
  ]
}
