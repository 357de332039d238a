import { existsSync, readFileSync } from 'node:fs'
import { fileURLToPath } from 'node:url'
import { expect, onTestFinished, test } from 'vitest'
import { parse } from 'yaml'
import { startClickhouse } from '../support/clickhouse-server.ts'
import { startProduct } from '../support/product.ts'
import { ADMIN_TOKEN, INGEST_TOKEN, serviceClient } from '../support/service-client.ts'
import { officeSession } from '../support/sessions.ts'

const path = (name) => fileURLToPath(new URL(`../../${name}`, import.meta.url))
const compose = readFileSync(path('docker-compose.yml'), 'utf8')
const example = readFileSync(path('deploy/env.example'), 'utf8')
const GIVEN = { AUDIT_INGEST_TOKEN: INGEST_TOKEN, AUDIT_ADMIN_TOKEN: ADMIN_TOKEN, AUDIT_DOMAIN: 'audit.example' }
const filled = compose.replace(/\$\{(\w+):([?-])(.*?)\}/g, (_, name, kind, fallback) =>
  kind === '?' ? (GIVEN[name] ?? name.padEnd(40, '0')) : `"${fallback}"`,
)
const { services } = parse(filled, { merge: true })

test('images are pinned, each service has a health check and a volume, and no secret has a default', () => {
  for (const [name, { image, healthcheck, volumes, environment }] of Object.entries(services)) {
    expect(image ?? readFileSync(path('Dockerfile'), 'utf8'), name).toMatch(/:\d+\.\d+\.\d+/)
    expect(healthcheck.test, name).toContain('CMD')
    expect(volumes[0], name).toMatch(new RegExp(`^${name}:/`))
    for (const volume of volumes.slice(1)) expect(existsSync(path(volume.split(':')[0])), volume).toBe(true)
    for (const key of Object.keys(environment).filter((key) =>
      /(PASSWORD|SECRET|_KEY|(INGEST|ADMIN)_TOKEN)$/.test(key),
    )) {
      expect(compose).toMatch(new RegExp(`${key}: \\$\\{\\w+:\\?\\}`))
    }
  }
  for (const [, name] of compose.matchAll(/\$\{(\w+)/g)) expect(example).toMatch(new RegExp(`^${name}=$`, 'm'))
  expect(services.collector).not.toHaveProperty('ports')
  expect(services.collector.environment).not.toHaveProperty('AUDIT_SIGNING_KEY')
})

test('its commands and settings run against a real server, and pass their health checks', async () => {
  const server = await startClickhouse()
  const start = ({ command: [, , role], environment }) => {
    const local = {
      AUDIT_CLICKHOUSE_URL: server.url(new URL(environment.AUDIT_CLICKHOUSE_URL).pathname.slice(1)),
      AUDIT_CONFIG: path('deploy/config.yaml'),
    }
    return startProduct({ AUDIT_ADMIN_TOKEN: '', ...environment, ...local }, role)
  }
  const [collector, query] = await Promise.all([services.collector, services.query].map(start))
  onTestFinished(() => Promise.all([collector.kill(), query.kill(), server.kill()]))
  const client = serviceClient(collector.collectorUrl, query.queryUrl)
  const session = officeSession()
  await client.send([session.turn().query({})])
  expect((await client.transcript(session.id)).turn_count).toBe(1)
  expect(await client.get('/api/v1/connection')).toMatchObject({ otlp_endpoint: 'https://audit.example' })
  for (const [{ healthcheck }, url] of [
    [services.collector, collector.collectorUrl],
    [services.query, query.queryUrl],
  ]) {
    expect((await fetch(url + /:\d+(\/\w+)/.exec(healthcheck.test.at(-1))[1])).status).toBe(200)
  }
})
