import { execFileSync } from 'node:child_process'
import { X509Certificate } from 'node:crypto'
import { once } from 'node:events'
import { copyFileSync, readFileSync, writeFileSync } from 'node:fs'
import { createServer } from 'node:https'
import { join } from 'node:path'
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest'
import { serviceFetch } from '../../cli/service-connection.ts'
import { readSettings } from '../../core/settings/environment.ts'
import { checkKeyPair } from '../../core/tls/key-pair.ts'
import { selfSignedCertificate } from '../support/certificate.ts'
import { span } from '../support/otlp.ts'
import { runCommand, spawnCommand } from '../support/product.ts'
import { freePort, scratchDirectory } from '../support/scratch.ts'
import { describeWithTool, toolPath } from '../support/tools.ts'

/** A certificate for another name than 127.0.0.1, from an authority that nothing here trusts. */
function issuedCertificate() {
  const authority = selfSignedCertificate(['authority.example'])
  const own = selfSignedCertificate(['audit.example'])
  const signing = ['-CA', authority.certPath, '-CAkey', authority.keyPath, '-set_serial', '2', '-days', '2']
  const cert = execFileSync(toolPath('openssl'), ['x509', '-in', own.certPath, ...signing], { stdio: 'pipe' })
  writeFileSync(own.certPath, cert)
  return { ...own, cert: String(cert) }
}

describeWithTool('openssl', 'with a certificate of their own', () => {
  const directory = scratchDirectory()
  let [first, second, env, serving] = []
  const logged = (text) => expect.poll(() => serving.output.stderr, { timeout: 30_000 }).toMatch(text)

  /** Whether each service answers a client that accepts only this certificate. */
  function answers({ certPath }) {
    const send = serviceFetch(readSettings({ AUDIT_DATA_DIR: directory, AUDIT_TLS_CERT: certPath }, 'command'), 'query')
    const ask = (port) =>
      send(`https://127.0.0.1:${port}/healthz`).then(
        ({ ok }) => ok,
        () => false,
      )
    return Promise.all([env.AUDIT_COLLECTOR_PORT, env.AUDIT_QUERY_PORT].map(ask))
  }

  beforeAll(async () => {
    first = selfSignedCertificate(['audit.example'])
    second = issuedCertificate()
    env = {
      AUDIT_DATA_DIR: scratchDirectory(),
      AUDIT_COLLECTOR_PORT: String(await freePort()),
      AUDIT_QUERY_PORT: String(await freePort()),
      AUDIT_TLS_CERT: join(directory, 'cert.pem'),
      AUDIT_TLS_KEY: join(directory, 'key.pem'),
    }
    copyFileSync(first.certPath, env.AUDIT_TLS_CERT)
    copyFileSync(first.keyPath, env.AUDIT_TLS_KEY)
    serving = spawnCommand(['serve'], env)
    await once(serving.child.stdout, 'data')
  })
  afterAll(async () => {
    serving.child.kill('SIGTERM')
    expect((await serving.ended).code).toBe(0)
  })

  test('the commands work, even in a shell without the TLS settings', async () => {
    const { AUDIT_TLS_CERT: _cert, AUDIT_TLS_KEY: _key, ...bare } = env
    const [spans, log, backup] = ['spans.json', 'log.csv', 'backup.gz'].map((name) => join(directory, name))
    writeFileSync(spans, JSON.stringify(span('agent.query')))
    writeFileSync(log, `time,email,session_id\n${new Date().toISOString()},ada@demo.example,s1\n`)
    const commands = [['replay', spans], ['import', log], ['verify'], ['backup', backup]]
    for (const result of await Promise.all(commands.map((args) => runCommand(args, bare)))) {
      expect(result).toMatchObject({ code: 0 })
    }
  })

  test('a mismatched pair keeps the old certificate, and a whole one replaces it', async () => {
    copyFileSync(second.certPath, env.AUDIT_TLS_CERT)
    await logged(/(does not belong.*){2}/s)
    expect([await answers(first), await answers(second)]).toEqual([
      [true, true],
      [false, false],
    ])
    expect(await runCommand(['sessions'], env)).toMatchObject({ code: 0 })
    copyFileSync(second.keyPath, env.AUDIT_TLS_KEY)
    await logged(/(Serving the renewed.*){2}/s)
    expect([await answers(first), await answers(second)]).toEqual([
      [false, false],
      [true, true],
    ])
    expect(await runCommand(['sessions'], env)).toMatchObject({ code: 0 })
  })

  test('a command sends nothing to a server with another certificate', async () => {
    let requests = 0
    const other = createServer(selfSignedCertificate(['127.0.0.1']), (_request, reply) => reply.end(String(++requests)))
    await once(other.listen(0, '127.0.0.1'), 'listening')
    onTestFinished(() => other.close())
    const { code, stderr } = await runCommand(['sessions', '--url', `https://127.0.0.1:${other.address().port}`], env)
    expect([code, stderr, requests]).toEqual([1, expect.stringContaining('not trusted'), 0])
  })

  test('half-written files and half the settings are refused with a sentence', () => {
    const { cert, key } = first
    expect(checkKeyPair({ cert: cert + readFileSync(second.certPath), key })).toBeInstanceOf(X509Certificate)
    for (const cut of ['', cert.slice(0, 300), cert + second.cert.slice(0, 300)]) {
      expect(() => checkKeyPair({ cert: cut, key })).toThrow(/AUDIT_TLS_CERT must name/)
    }
    expect(() => checkKeyPair({ cert, key: key.slice(0, 300) })).toThrow(/AUDIT_TLS_KEY must name/)
    expect(() => readSettings({ AUDIT_TLS_CERT: first.certPath })).toThrow(/set together/)
  })
})
