import { z } from 'zod'
import { rfc3339 } from '../../core/clock.ts'
import type { Database } from '../../core/store/database.ts'
import { compareText } from '../records/step-groups.ts'
import { conditionOf, type SessionFilter } from './filter.ts'

const measures = z.object({
  sessions: z.number(),
  users: z.number(),
  prompts: z.number(),
  tool_calls: z.number(),
  failures: z.number(),
  tokens: z.number().describe('Input and output tokens, not counting cache tokens'),
  cost_usd: z.number().describe('Counts only the products that report a cost'),
})
const named = z.array(measures.extend({ name: z.string() }))
const counted = z.array(z.object({ name: z.string(), count: z.number() }))
const timed = z.array(z.object({ time: z.string(), name: z.string(), count: z.number() }))

export const overviewSchema = z
  .object({
    totals: measures,
    series: z.array(measures.extend({ time: z.string(), name: z.string() })).describe('By bucket and app'),
    user_series: timed.describe('Distinct users by bucket'),
    model_series: timed.describe('Tokens by bucket and model'),
    approval_series: timed,
    levels: named,
    apps: named,
    sources: named,
    users: named.describe('The most active users'),
    tools: counted,
  })
  .meta({ id: 'Overview' })
export type Overview = z.infer<typeof overviewSchema>

export interface Buckets {
  unit: 'hour' | 'day' | 'week'
  timeZone: string
}

const APP = 'if(empty(surfaces), source, surfaces[1])'
const MEASURES = `count() AS sessions, uniqExactIf(user_label, user_label != '') AS users, sum(prompts) AS prompts,
  sum(tool_calls) AS tool_calls, sum(failures) AS failures, sum(input_tokens + output_tokens) AS tokens,
  round(sum(cost_usd), 6) AS cost_usd`
const MAX_ROWS = 5000

/** Sums over the sessions that match. A session counts in the bucket in which it started. */
export async function readOverview(
  database: Database,
  filter: SessionFilter,
  { unit, timeZone }: Buckets,
): Promise<Overview> {
  const { sql, parameters } = await conditionOf(database, filter)
  const start = 'toDateTime(intDiv(started_ms, 1000), {zone:String})'
  const floor = {
    hour: `toStartOfHour(${start})`,
    day: `toStartOfDay(${start})`,
    week: `toDateTime(toMonday(${start}), {zone:String})`,
  }
  // Reading the table costs more than any of the sums, so one statement makes all the groups. A field that a group is
  // not made by is null.
  const groups = await database.query<Group>(
    `SELECT toUnixTimestamp(${floor[unit]}) AS time, toString(${APP}) AS app, toString(level) AS by_level, toString(source) AS by_source,
            ${MEASURES}, sumMap(models, model_tokens) AS by_model, sumMap(approvals, approval_counts) AS by_approval,
            sumMap(tools, tool_counts) AS by_tool
     FROM sessions FINAL WHERE ${sql}
     GROUP BY GROUPING SETS ((time, app), (time), (app), (by_level), (by_source), ())
     ORDER BY time NULLS FIRST, app
     LIMIT ${4 * MAX_ROWS}
     SETTINGS prefer_column_name_to_alias = 1, group_by_use_nulls = 1`,
    { ...parameters, zone: timeZone },
  )
  const users = await database.query<Overview['users'][number]>(
    `SELECT user_label AS name, ${MEASURES} FROM sessions FINAL WHERE ${sql} AND name != ''
     GROUP BY name ORDER BY count() DESC, name LIMIT 10
     SETTINGS prefer_column_name_to_alias = 1`,
    parameters,
  )
  return { ...arranged(groups), users }
}

type Tallies = [names: string[], counts: number[]]
type Names = Record<'app' | 'by_level' | 'by_source', string | null>
type Group = Overview['totals'] &
  Names & { time: number | null } & Record<'by_model' | 'by_approval' | 'by_tool', Tallies>

const NO_SESSIONS = { sessions: 0, users: 0, prompts: 0, tool_calls: 0, failures: 0, tokens: 0, cost_usd: 0 }

function arranged(groups: Group[]): Omit<Overview, 'users'> {
  const timed = groups.flatMap(({ time, ...group }) => (time === null ? [] : { ...group, time: rfc3339(time * 1000) }))
  const untimed = groups.filter(({ time }) => time === null)
  const buckets = timed.filter(({ app }) => app === null)
  const all = untimed.find(({ app, by_level, by_source }) => (app ?? by_level ?? by_source) === null)
  const listed = ([names, counts]: Tallies): Overview['tools'] =>
    names.map((name, at) => ({ name, count: counts[at] ?? 0 }))
  const overTime = (field: 'by_model' | 'by_approval'): Overview['model_series'] =>
    buckets
      .flatMap((bucket) => listed(bucket[field]).map((tally) => ({ time: bucket.time, ...tally })))
      .slice(0, MAX_ROWS)
  const by = (field: keyof Names): Overview['levels'] =>
    untimed
      .flatMap((group) => (group[field] ? { name: group[field], ...measures.parse(group) } : []))
      .sort((a, b) => b.sessions - a.sessions || compareText(a.name, b.name))
      .slice(0, 10)
  return {
    totals: measures.parse(all ?? NO_SESSIONS),
    series: timed
      .flatMap((group) => (group.app === null ? [] : { time: group.time, name: group.app, ...measures.parse(group) }))
      .slice(0, MAX_ROWS),
    user_series: buckets.map(({ time, users }) => ({ time, name: 'users', count: users })).slice(0, MAX_ROWS),
    model_series: overTime('by_model'),
    approval_series: overTime('by_approval'),
    levels: by('by_level'),
    apps: by('app'),
    sources: by('by_source'),
    tools: listed(all?.by_tool ?? [[], []])
      .sort((a, b) => b.count - a.count || compareText(a.name, b.name))
      .slice(0, 50),
  }
}
