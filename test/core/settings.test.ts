import { expect, test } from 'vitest'
import { readSettings } from '../../core/settings/environment.ts'
import { configFile } from '../support/service.ts'

test('no settings are needed, and empty ones count as unset', () => {
  expect(readSettings({ AUDIT_CLICKHOUSE_URL: '' })).toMatchObject({
    host: '127.0.0.1',
    collectorPort: 4318,
    queryPort: 4380,
    clickhouseUrl: undefined,
    allowedOrigins: ['https://pivot.claude.ai'],
  })
})

test('origins are written as a browser sends them', () => {
  const { allowedOrigins } = readSettings({ AUDIT_ALLOWED_ORIGINS: 'https://A.example/, https://b.example:443' })
  expect(allowedOrigins).toEqual(['https://a.example', 'https://b.example'])
})

test.each([
  ['AUDIT_COLLECTOR_PORT', 'http'],
  ['AUDIT_QUERY_PORT', '70000'],
  ['AUDIT_CLICKHOUSE_URL', 'tcp://user:hunter2@db'],
  ['AUDIT_CLICKHOUSE_URL', 'http://user:hunter2@db/a-b'],
  ['AUDIT_ALLOWED_ORIGINS', '*'],
  ['AUDIT_TRUST_PROXY', 'true'],
  ['AUDIT_INGEST_TOKEN', 'hunter2,x'],
  ['AUDIT_CONFIG', '/no/such/file.yaml'],
])('%s=%s is refused by name, without its secret', (name, value) => {
  expect(() => readSettings({ [name]: value })).toThrow(new RegExp(`^${name} (?!.*hunter2).*\\.$`))
})

test('a misspelt key in the config file is named', () => {
  expect(() => readSettings({ AUDIT_CONFIG: configFile({ metadata_atributes: [] }) })).toThrow('metadata_atributes')
})
