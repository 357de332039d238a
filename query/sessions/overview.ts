import { z } from 'zod'
import { rfc3339 } from '../../core/clock.ts'
import type { Database } from '../../core/store/database.ts'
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
  const time = `toUnixTimestamp(${floor[unit]}) AS time`
  const select = <Row>(columns: string, rest: string, arrayJoin = ''): Promise<Row[]> =>
    database.query<Row>(
      `SELECT ${columns} FROM sessions FINAL ${arrayJoin} WHERE ${sql} ${rest} SETTINGS prefer_column_name_to_alias = 1`,
      { ...parameters, zone: timeZone },
    )
  const overTime = async <Row>(columns: string, arrayJoin = ''): Promise<(Row & { time: string })[]> => {
    const rest = `GROUP BY time, name ORDER BY time, name LIMIT ${MAX_ROWS}`
    const rows = await select<Row & { time: number }>(`${time}, ${columns}`, rest, arrayJoin)
    return rows.map((row) => ({ ...row, time: rfc3339(row.time * 1000) }))
  }
  const by = (name: string): Promise<Overview['levels']> =>
    select(`${name} AS name, ${MEASURES}`, "AND name != '' GROUP BY name ORDER BY count() DESC, name LIMIT 10")
  type Timed = Overview['user_series'][number]

  const [totals] = await select<Overview['totals']>(MEASURES, '')
  return {
    totals: totals as Overview['totals'],
    series: await overTime<Overview['series'][number]>(`${APP} AS name, ${MEASURES}`),
    user_series: await overTime<Timed>("'users' AS name, uniqExactIf(user_label, user_label != '') AS count"),
    model_series: await overTime<Timed>('name, sum(each) AS count', 'ARRAY JOIN models AS name, model_tokens AS each'),
    approval_series: await overTime<Timed>(
      'name, sum(each) AS count',
      'ARRAY JOIN approvals AS name, approval_counts AS each',
    ),
    levels: await by('level'),
    apps: await by(APP),
    sources: await by('source'),
    users: await by('user_label'),
    tools: await select(
      'name, sum(each) AS count',
      'GROUP BY name ORDER BY count DESC, name LIMIT 50',
      'ARRAY JOIN tools AS name, tool_counts AS each',
    ),
  }
}
