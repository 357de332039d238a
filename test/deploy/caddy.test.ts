import { execFile } from 'node:child_process'
import { readFileSync, writeFileSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { promisify } from 'node:util'
import { expect, test } from 'vitest'
import { selfSignedCertificate } from '../support/certificate.ts'
import { scratchDirectory } from '../support/scratch.ts'
import { describeWithTool, toolPath } from '../support/tools.ts'

const NAME = 'audit.example.com'

/** Caddy would call a certificate authority, so it gets an empty environment and no network but loopback. */
function isolated(caddyfile, ...command) {
  const cwd = scratchDirectory()
  writeFileSync(join(cwd, 'Caddyfile'), caddyfile)
  const shell = ['/bin/sh', '-c', '"$0" link set lo up && exec "$@"', toolPath('ip'), toolPath('env'), '-i']
  return promisify(execFile)(toolPath('unshare'), ['--map-root-user', '--net', ...shell, ...command], { cwd, env: {} })
}

describeWithTool(['caddy', 'unshare', 'ip', 'openssl'], 'the Caddyfile', () => {
  const shipped = readFileSync('deploy/Caddyfile', 'utf8').replace('{$AUDIT_DOMAIN}', NAME)

  test('is valid', async () => {
    const { stdout } = await isolated(shipped, toolPath('caddy'), 'validate', '--config', 'Caddyfile')
    expect(stdout).toContain('Valid configuration')
  })

  test("holds a request while the collector starts, and passes a 16 KB token and the caller's real address", async () => {
    const { certPath, keyPath } = selfSignedCertificate([NAME])
    const local = shipped.replace('reverse_proxy collector:', `tls ${certPath} ${keyPath}\nreverse_proxy 127.0.0.1:`)
    const script = resolve('test/support/behind-caddy.mjs')
    const { stdout } = await isolated(local, process.execPath, script, toolPath('caddy'), NAME, certPath)
    expect(JSON.parse(stdout)).toEqual({ tokenBytes: 16_384, from: '127.0.0.1' })
  })
})
