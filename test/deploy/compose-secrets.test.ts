import { execFileSync } from 'node:child_process'
import { copyFileSync, cpSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { expect, test } from 'vitest'
import { parse } from 'yaml'
import { readNamedFile } from '../../core/settings/config-file.ts'
import { readSettings } from '../../core/settings/environment.ts'
import { exampleIn } from '../support/examples.ts'
import { scratchDirectory } from '../support/scratch.ts'
import { describeWithTool, toolPath } from '../support/tools.ts'

const secret = (name) => `${name}-`.padEnd(40, '0')
const [required] = readFileSync('deploy/env.example', 'utf8').split('# Optional')
const REQUIRED = required.replace(/^(\w+)=$/gm, (_, name) => `${name}=${secret(name)}`)

/** The services as Compose resolves them, in a checkout with these files added. */
function resolveServices(files) {
  const checkout = scratchDirectory()
  // Compose 1 does not know the project's `name`.
  const compose = readFileSync('docker-compose.yml', 'utf8').replace(/^name: .*/m, '')
  for (const folder of ['collector', 'query']) mkdirSync(join(checkout, 'deploy', folder), { recursive: true })
  for (const file of ['deploy/config.yaml', 'deploy/empty.env']) copyFileSync(file, join(checkout, file))
  for (const [path, text] of Object.entries({ 'docker-compose.yml': compose, ...files }))
    writeFileSync(join(checkout, path), text)
  return parse(execFileSync(toolPath('docker-compose'), ['config'], { cwd: checkout, env: {}, encoding: 'utf8' }))
    .services
}

/** Lays out a service's mounts as its container would see them, and reads its settings there. */
function enter({ environment, volumes }, role) {
  const root = scratchDirectory()
  for (const volume of volumes) {
    const [source, target] = typeof volume === 'string' ? volume.split(':') : [volume.source, volume.target]
    if (!source.startsWith('/')) continue
    mkdirSync(dirname(join(root, target)), { recursive: true })
    cpSync(source, join(root, target), { recursive: true })
  }
  const files = readdirSync(root, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile())
  return {
    ...readSettings({ ...environment, AUDIT_CONFIG: join(root, environment.AUDIT_CONFIG) }, role),
    visible: JSON.stringify([
      environment,
      files.map(({ parentPath, name }) => readFileSync(join(parentPath, name), 'utf8')),
    ]),
  }
}

describeWithTool('docker-compose', 'the Compose file', () => {
  test('needs none of the optional values', () => {
    const services = resolveServices({ '.env': REQUIRED })
    for (const role of ['collector', 'query']) expect(enter(services[role], role).config.sinks).toEqual([])
  })

  test("gives each service the secrets and files of the docs' example, and none of the other's", () => {
    const services = resolveServices({
      '.env': `${REQUIRED}AUDIT_PREVIOUS_SECRETS=old-1,old-2\nAUDIT_TRUSTED_KEYS=earlier
COLLECTOR_ENV_FILE=deploy/collector.env\nQUERY_ENV_FILE=deploy/query.env\n`,
      'deploy/config.yaml': exampleIn('docs/deploying.md', 'yaml'),
      'deploy/collector.env': 'GATEWAY_TOKEN=gateway-value\n',
      'deploy/query.env': 'HEC_TOKEN=hec-value\n',
      'deploy/collector/variance.md': '# Variance',
      'deploy/query/splunk-ca.pem': 'authority',
      'deploy/query/elastic.key': 'elastic-value\n',
    })
    const [collector, query] = ['collector', 'query'].map((role) => enter(services[role], role))

    const { gateway_token, skills } = collector.config.bootstrap.rules[0].set
    expect(gateway_token).toBe('gateway-value')
    expect(String(readNamedFile(collector.config, skills[0].file))).toBe('# Variance')
    expect(collector.previousSecrets).toEqual(['old-1', 'old-2'])
    expect(query.config.sinks).toMatchObject([{ token: 'hec-value' }, { api_key: 'elastic-value' }])
    expect(String(readNamedFile(query.config, query.config.sinks[0].ca))).toBe('authority')
    expect(query.trustedKeys).toBe('earlier')

    for (const value of [secret('AUDIT_SIGNING_KEY'), secret('AUDIT_ADMIN_TOKEN'), 'hec-value', 'elastic-value']) {
      expect(query.visible).toContain(value)
      expect(collector.visible).not.toContain(value)
    }
    expect(query.visible).not.toContain('gateway-value')
  })
})
