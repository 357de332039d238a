import { readFileSync } from 'node:fs'
import { beforeAll, expect, test } from 'vitest'
import { FORMATS, lineOf } from '../../query/feed/formats/formats.ts'
import { useAgents } from '../support/agents.ts'
import { addManagedSamples, sampleEvents } from '../support/sample-events.ts'

const agents = useAgents()
const { service } = agents
addManagedSamples(agents.workspace)
let events = []
beforeAll(async () => {
  await agents.read()
  events = Object.values(await sampleEvents(service)).flat()
})

const read = (path) => readFileSync(new URL(`../../dashboards/${path}`, import.meta.url), 'utf8')
const resources = (path) => JSON.parse(read(path)).resources.map(({ properties }) => properties)
const paths = (value, prefix = '') =>
  value?.constructor === Object
    ? Object.entries(value).flatMap(([key, member]) => paths(member, `${prefix}.${key}`))
    : [prefix.slice(1)]
const emitted = (format) => new Set(events.flatMap((event) => paths(JSON.parse(lineOf(event, format)))))
const matches = (text, pattern) => [...text.matchAll(pattern)].map(([, name]) => name)

test("Sentinel's table, rule and queries use the columns that we emit", () => {
  const [{ schema }] = resources('sentinel/table.json')
  const columns = Object.keys(FORMATS.sentinel(events[0]))
  expect(schema.columns.map(({ name }) => name)).toEqual(columns)
  expect(resources('sentinel/data-collection-rule.json')[1].streamDeclarations['Custom-AgentAudit'].columns).toEqual(
    schema.columns,
  )
  const queries = read('sentinel/queries.kql').replace(/\/\/.*/g, '')
  expect([schema.name, ...columns]).toEqual(expect.arrayContaining(matches(queries, /\b([A-Z]\w+)/g)))
  expect([...emitted('sentinel')]).toEqual(expect.arrayContaining(matches(queries, /(Details\.[\w.]+)/g)))
})

test("Sentinel's poller definition reads the feed as it is served", async () => {
  const { request, response, paging } = resources('sentinel/poller.json')[1]
  const at = (page, path) => page[path.replace('$.', '')]
  const url = `${/'(\/api[^']+)'/.exec(request.apiEndpoint)[1]}?${new URLSearchParams(request.queryParameters)}`
  const first = await service.get(url)
  expect(at(first, response.eventsJsonPaths[0])[0]).toMatchObject({ Sequence: 1 })
  const next = await service.get(`${url}&${paging.nextPageParaName}=${at(first, paging.nextPageTokenJsonPath)}`)
  expect([at(first, paging.hasNextFlagJsonPath), next.data.some(({ Sequence }) => Sequence === 1)]).toEqual([
    false,
    false,
  ])
})

test("Elastic's template maps exactly the fields that we emit", () => {
  const { properties } = JSON.parse(read('elastic/index-template.json')).template.mappings
  expect(new Set(Object.keys(properties))).toEqual(emitted('ecs'))
})

/** The saved searches, with their macros expanded as Splunk would. */
function splunkSearches() {
  const definitions = read('splunk/macros.conf').matchAll(/^\[(\w+)\]\ndefinition = (.*)/gm)
  const macros = Object.fromEntries([...definitions].map(([, name, definition]) => [name, definition]))
  return matches(read('splunk/savedsearches.conf'), /^search = (.*)/gm).map((search) =>
    search.replace(/`(\w+)`/g, (_, name) => macros[name]),
  )
}

test("Splunk's aliases and searches use fields that we emit", () => {
  const props = read('splunk/props.conf')
  const searches = splunkSearches()
    .join(' ')
    .replace(/"\w+"|=\w+(?![\w(])|=\*\w+/g, '')
  const splunks = `index sourcetype search dedup sort sortby delta where table stats eventstats count sum values eval
    coalesce nullif fillnull value step approvals outcomes`
  const known = [...emitted('native'), ...matches(props, /ASNEW (\w+)/g), ...splunks.split(/\s+/)]
  expect(known).toEqual(
    expect.arrayContaining([...matches(props, /"(.+)"/g), ...matches(searches, /\b([a-z][\w.]*)/g)]),
  )
})

test("every Splunk search reads the documented sink's index, and drops no event for lack of a field", () => {
  const [index] = matches(read('../docs/siem.md'), /^ +index: (\w+)/gm)
  for (const search of splunkSearches()) {
    expect(search.split('|')[0]).toContain(`index=${index} `)
    expect(search).not.toContain('!=')
    const filled = matches(search, /(?:fillnull value=\w+|eval) ([\w ]+)/g).flatMap((fields) => fields.split(' '))
    expect(filled).toEqual(expect.arrayContaining(/\| stats .* BY (.*)/.exec(search)?.[1].split(' ') ?? []))
  }
})
