// Each function here describes a part of a build's public interface as a list of short statements. A later build is
// compatible if its list has every statement of the release's list.
import { readdirSync, readFileSync } from 'node:fs'
import { dirname, join } from 'node:path'

const distinct = (statements) => [...new Set(statements)].sort()

/** The wanted statements that the list lacks. */
export function missingFrom(list, wanted) {
  if (wanted.length === 0) throw new Error('There is nothing to look for, so the check could not fail.')
  const present = new Set(list)
  return wanted.filter((statement) => !present.has(statement))
}

/** Every command with its flags, their choices and how many arguments it takes, read from `--help`. */
export async function describeCommands(build, path = []) {
  const help = await build.mustRun([...path, '--help'])
  const name = ['agent-audit', ...path].join(' ')
  const section = (title) =>
    (help.split(`\n${title}:\n`)[1]?.split('\n\n')[0] ?? '').split(/^ {2}(?=\S)/m).filter(Boolean)
  const statements = [name]

  const usage = help.split('\n')[0].replace(/\[(options|command)\]/g, '')
  const [required, optional] = [/<.+?>/g, /\[.+?\]/g].map((pattern) => usage.match(pattern)?.length ?? 0)
  for (let count = required; count <= required + optional; count++) statements.push(`${name}: arguments: ${count}`)

  for (const option of section('Options')) {
    const [flags] = option.split(/ {2}|\n/)
    const choices = /\(choices: (.*?)(, default|\))/.exec(option.replace(/\s+/g, ' '))?.[1].split(', ') ?? []
    for (const flag of flags.replace(/ [<[].*/, '').split(', ')) {
      statements.push(`${name} ${flag}${/[<[]/.test(flags) ? ' <value>' : ''}`)
      statements.push(...choices.map((choice) => `${name} ${flag} ${choice}`))
    }
  }

  const subcommands = section('Commands').map((line) => line.split(/[\s|]/)[0])
  const below = subcommands.filter((word) => word !== 'help').map((word) => describeCommands(build, [...path, word]))
  return distinct([...statements, ...(await Promise.all(below)).flat()])
}

/** The AUDIT_ variables that the built code reads. One that is only named in a message does not count. */
export function describeVariables({ dist }) {
  const files = readdirSync(dist).filter((file) => /\.c?js$/.test(file))
  const code = files.map((file) => readFileSync(join(dist, file), 'utf8')).join('\n')
  return distinct(code.match(/(?<=\w\.)AUDIT_[A-Z_]+/g))
}

/**
 * What the build objects to in a config file; empty if it accepts it. A role alone cannot start without a ClickHouse
 * server, and says so only after it has read the file. Any other message is therefore about the file.
 */
export async function objectionsTo(build, configFile) {
  const env = { AUDIT_CONFIG: configFile, AUDIT_DATA_DIR: join(dirname(configFile), 'never-created') }
  const results = await Promise.all(['collector', 'query'].map((role) => build.run(['serve', '--role', role], env)))
  return results.map(({ stderr }) => stderr).filter((message) => !message.includes('AUDIT_CLICKHOUSE_URL'))
}

const ROUTES_OUTSIDE_OPENAPI = {
  collector: ['POST /v1/traces', 'POST /v1/logs', 'POST /v1/metrics', 'GET /bootstrap', 'GET /healthz', 'GET /readyz'],
  query: ['GET /'],
}

/** The routes that the OpenAPI document leaves out, the metrics, and the fields of the SIEM formats and the CSV list. */
export async function describeService(service, until) {
  const statements = []
  for (const [name, routes] of Object.entries(ROUTES_OUTSIDE_OPENAPI)) {
    for (const route of routes) {
      const [method, path] = route.split(' ')
      const { status } = await fetch(service[`${name}Url`] + path, { method })
      if (status !== 404) statements.push(`${name}: ${route}`)
    }
  }
  for (const name of Object.keys(ROUTES_OUTSIDE_OPENAPI)) {
    const headers = { authorization: `Bearer ${service.tokens.admin}` }
    const text = await (await fetch(`${service[`${name}Url`]}/metrics`, { headers })).text()
    for (const [metric] of text.matchAll(/(?<=^# TYPE )audit_.*/gm)) statements.push(`${name}: metric ${metric}`)
  }
  for (const format of ['ocsf', 'ecs', 'sentinel', 'cef']) {
    for (const event of await service.events(`?format=${format}&content=true&until=${until}`)) {
      const fields = format === 'cef' ? event.match(/(?<=[ |])\w+(?==)/g) : fieldsOf(event)
      statements.push(...fields.map((field) => `${format}: ${field}`))
    }
  }
  const [header] = (await (await service.request('/api/v1/sessions?format=csv')).text()).split(/\r?\n/)
  return distinct([...statements, ...header.split(',').map((column) => `sessions as CSV: ${column}`)])
}

function fieldsOf(value, path = '') {
  if (Array.isArray(value)) return value.flatMap((item) => fieldsOf(item, `${path}[]`))
  if (typeof value !== 'object' || value === null) return [path]
  return Object.entries(value).flatMap(([key, member]) => fieldsOf(member, path ? `${path}.${key}` : key))
}

/**
 * `offers` has every route, parameter, field, type and enum value of an OpenAPI document. `demands` has what a request
 * must include, each beside the route or object that it belongs to.
 */
export function describeApi(document) {
  const [offers, demands] = [[], []]

  function walk(schema, place, isRequest, within = []) {
    if (typeof schema !== 'object') return
    if (schema.$ref) {
      const target = document.components.schemas[schema.$ref.split('/').at(-1)]
      if (!within.includes(target)) walk(target, place, isRequest, [...within, target])
      return
    }
    const descend = (inner, innerPlace) => walk(inner, innerPlace, isRequest, within)
    offers.push(place)
    const values = schema.enum ?? ('const' in schema ? [schema.const] : [])
    offers.push(...values.map((value) => `${place} = ${JSON.stringify(value)}`))
    offers.push(...[schema.type ?? []].flat().map((type) => `${place}: ${type}`))
    for (const variant of [schema.anyOf, schema.oneOf, schema.allOf].flatMap((list) => list ?? [])) {
      // Variants are told apart by `type`, so that a field which one kind of step loses is not hidden by another kind.
      const { const: only, enum: [kind = only, another] = [] } = variant.properties?.type ?? {}
      descend(variant, kind && !another ? `${place}(${kind})` : place)
    }
    for (const [name, member] of Object.entries(schema.properties ?? {})) descend(member, `${place}.${name}`)
    for (const name of schema.required ?? []) {
      if (isRequest) demands.push({ of: place, name })
      else offers.push(`${place}.${name} is always present`)
    }
    descend(schema.items, `${place}[]`)
    descend(schema.additionalProperties, `${place}.*`)
  }

  for (const [path, methods] of Object.entries(document.paths)) {
    for (const [method, { parameters = [], requestBody, responses }] of Object.entries(methods)) {
      const route = `${method.toUpperCase()} ${path}`
      offers.push(route)
      for (const { in: where, name, schema, required } of parameters) {
        walk(schema, `${route} ${where} ${name}`, true)
        if (required) demands.push({ of: route, name })
      }
      for (const { schema } of Object.values(requestBody?.content ?? {})) walk(schema, `${route} body`, true)
      for (const [status, { content = {} }] of Object.entries(responses))
        for (const { schema } of Object.values(content)) walk(schema, `${route} ${status}`, false)
    }
  }
  return { offers: distinct(offers), demands }
}
