import { spawn } from 'node:child_process'
import { existsSync, readFileSync, writeFileSync } from 'node:fs'
import { connect } from 'node:net'
import { join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { sinksConfig } from '../../../core/settings/sinks-config.ts'
import { createSink } from '../../../query/sinks/kinds.ts'
import { testEvent } from '../../../query/sinks/test-event.ts'
import { selfSignedCertificate } from '../../support/certificate.ts'
import { freePort, scratchDirectory } from '../../support/scratch.ts'
import { describeWithTool, toolPath } from '../../support/tools.ts'

const events = Array.from({ length: 9 }, (_, index) => ({
  ...testEvent(null, Date.now()),
  details: { note: '予\n'.repeat(20 * index) },
}))
const idsIn = (line) => [...line.matchAll(/externalId=(\w+)/g)].map(([, id]) => id)

const isListening = (port) =>
  new Promise((resolve) => {
    const socket = connect(port, '127.0.0.1', () => socket.end(() => resolve(true)))
    socket.on('error', () => resolve(false))
  })

/** Starts syslog-ng with one source, and returns a sink that points at it. It writes each message as one line. */
async function syslogNg(driver, options, settings) {
  const [directory, port] = [scratchDirectory(), await freePort()]
  const at = (name) => join(directory, name)
  writeFileSync(
    at('syslog-ng.conf'),
    `@version: 3.38
     options { use-dns(no); };
     log {
       source { ${driver}(ip("127.0.0.1") port(${port}) ${options}); };
       destination { file("${at('messages')}" template("$FACILITY_NUM $PROGRAM $MSGID $MESSAGE\\n")); };
     };`,
  )
  const files = ['-f', at('syslog-ng.conf'), '-R', at('persist'), '-p', at('pid'), '-c', at('control')]
  const child = spawn(toolPath('syslog-ng'), ['--foreground', '--no-caps', ...files], { stdio: 'ignore' })
  onTestFinished(() => child.kill('SIGKILL'))
  await expect.poll(() => isListening(port), { interval: 20 }).toBe(true)
  const [config] = sinksConfig.parse([{ type: 'syslog', name: 'ng', host: '127.0.0.1', port, tls: false, ...settings }])
  const sink = createSink(config, { directory })
  const items = events.map((event) => ({ event, text: sink.encode(event) }))
  return {
    deliver: () => sink.deliver(items, new AbortController().signal),
    lines: () => (existsSync(at('messages')) ? readFileSync(at('messages'), 'utf8').split('\n').slice(0, -1) : []),
  }
}

describeWithTool(['syslog-ng', 'openssl'], 'real syslog-ng', () => {
  const parsed = events.map(({ id }) => expect.stringMatching(new RegExp(`^13 agent-audit admin CEF:0.*=${id} .*\\}$`)))

  test.each([
    ['syslog', 'transport("tcp")', 'length'],
    ['network', 'transport("tcp") flags(syslog-protocol)', 'newline'],
  ])('%s(%s) parses each event under %s framing', async (driver, options, framing) => {
    const { deliver, lines } = await syslogNg(driver, options, { framing })
    await deliver()
    await expect.poll(lines).toEqual(parsed)
  })

  test('syslog() parses each event over TLS, under the default framing', async () => {
    const { certPath, keyPath } = selfSignedCertificate(['127.0.0.1'])
    const tls = `transport("tls") tls(key-file("${keyPath}") cert-file("${certPath}") peer-verify(optional-untrusted))`
    const { deliver, lines } = await syslogNg('syslog', tls, { tls: true, ca: certPath })
    await deliver()
    await expect.poll(lines).toEqual(parsed)
  })

  test.each(['', 'flags(syslog-protocol)'])(
    'network(%s) keeps events apart under the default framing',
    async (flags) => {
      const { deliver, lines } = await syslogNg('network', flags, {})
      await deliver()
      await expect.poll(() => lines().map(idsIn)).toEqual(events.map(({ id }) => [id]))
    },
  )

  test('syslog() hangs up on newline framing, which pauses the sink with advice', async () => {
    const { deliver, lines } = await syslogNg('syslog', 'transport("tcp")', { framing: 'newline' })
    await expect
      .poll(() => deliver().catch(({ kind, message }) => ({ kind, message })), { interval: 10 })
      .toEqual({ kind: 'persistent', message: expect.stringContaining('framing') })
    expect(lines()).toEqual([])
  })
})
