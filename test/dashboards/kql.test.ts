import { readFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { createContext, runInContext } from 'node:vm'
import { expect, test } from 'vitest'

// Microsoft's parser installs globals, so it gets a context apart from the other tests that share this process.
const context = createContext()
for (const file of ['bridge.min.js', 'Kusto.Language.Bridge.min.js']) {
  const path = createRequire(import.meta.url).resolve(`@kusto/language-service-next/${file}`)
  runInContext(readFileSync(path, 'utf8'), context)
}
const { GlobalState, KustoCode, Symbols } = context.Kusto.Language

const read = (name) => readFileSync(new URL(`../../dashboards/sentinel/${name}`, import.meta.url), 'utf8')
const { schema } = JSON.parse(read('table.json')).resources[0].properties
const columns = `(${schema.columns.map(({ name, type }) => `${name}: ${type}`).join(', ')})`
// In a data collection rule, `source` is the incoming stream, which has the table's columns.
const tables = [schema.name, 'source'].map((name) => Symbols.TableSymbol.From(columns).WithName(name))
const globals = GlobalState.Default.WithDatabase(new Symbols.DatabaseSymbol.ctor('workspace', tables))

function errorsIn(query) {
  const diagnostics = KustoCode.ParseAndAnalyze(query, globals).GetDiagnostics()
  return Array.from({ length: diagnostics.Count }, (_, index) => diagnostics.getItem(index).Message)
}

function queriesInTemplate(name) {
  const queries = []
  JSON.parse(read(name), (key, value) => {
    if (/(Query|Kql)$/.test(key)) queries.push(value)
    return value
  })
  return queries
}

test('the check finds a reserved word and an unknown column', () => {
  expect(errorsIn('AgentAudit_CL | extend missing = 1 | where missing > 0')).not.toEqual([])
  expect(errorsIn('AgentAudit_CL | summarize count() by Tool | where UserEmail != ""')).not.toEqual([])
})

test.each([
  ...read('queries.kql')
    .replace(/^\/\/.*\n/gm, '')
    .trim()
    .split(/\n\n+/),
  ...['poller.json', 'data-collection-rule.json'].flatMap(queriesInTemplate),
])("Sentinel's query %# parses, and binds to the table", (query) => {
  expect(errorsIn(query), query).toEqual([])
})
