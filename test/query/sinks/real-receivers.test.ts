import { spawn } from 'node:child_process'
import { existsSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { selfSignedCertificate } from '../../support/certificate.ts'
import { startProduct } from '../../support/product.ts'
import { SECRET, sampleEvents } from '../../support/sample-events.ts'
import { freePort, scratchDirectory } from '../../support/scratch.ts'
import { configFile } from '../../support/service.ts'
import { INGEST_TOKEN } from '../../support/service-client.ts'
import { describeWithTool, toolPath } from '../../support/tools.ts'

/** Writes each message that it parses as one line. */
async function startRsyslog(certificate) {
  const [directory, port] = [scratchDirectory(), await freePort()]
  const [config, output] = [join(directory, 'rsyslog.conf'), join(directory, 'messages')]
  const files =
    certificate &&
    `defaultNetstreamDriverCAFile="${certificate.certPath}"
    defaultNetstreamDriverCertFile="${certificate.certPath}" defaultNetstreamDriverKeyFile="${certificate.keyPath}"`
  const tls = certificate && 'StreamDriver.Name="gtls" StreamDriver.Mode="1" StreamDriver.AuthMode="anon"'
  writeFileSync(
    config,
    `global(workDirectory="${directory}" ${files ?? ''})
     module(load="imtcp" ${tls ?? ''})
     template(name="parsed" type="string" string="%syslogfacility% %app-name% %msgid% %msg%\\n")
     ruleset(name="audit") { action(type="omfile" file="${output}" template="parsed") }
     input(type="imtcp" address="127.0.0.1" port="${port}" ruleset="audit")`,
  )
  const child = spawn(toolPath('rsyslogd'), ['-n', '-f', config, '-i', join(directory, 'pid')], { stdio: 'ignore' })
  onTestFinished(() => child.kill('SIGKILL'))
  return { port, lines: () => (existsSync(output) ? readFileSync(output, 'utf8').split('\n').slice(0, -1) : []) }
}

describeWithTool(['rsyslogd', 'openssl'], 'real rsyslog', () => {
  test('gets one record for each event, plain and over TLS, and an unknown authority pauses the sink', async () => {
    const certificate = selfSignedCertificate(['127.0.0.1'])
    const [plain, secure] = [await startRsyslog(), await startRsyslog(certificate)]
    const sink = { type: 'syslog', host: '127.0.0.1', content: true, types: ['prompt', 'tool_call', 'model_call'] }
    const sinks = [
      { ...sink, name: 'plain', port: plain.port, tls: false, framing: 'newline', format: 'ocsf' },
      { ...sink, name: 'secure', port: secure.port, ca: certificate.certPath },
      { ...sink, name: 'untrusted', port: secure.port },
    ]
    const product = await startProduct({ AUDIT_CONFIG: configFile({ sinks }) })
    onTestFinished(product.kill)
    const events = (await sampleEvents(product)).withContent.filter(({ type }) => sink.types.includes(type))
    const expected = events.map(({ type, id }) => `13 agent-audit ${type} ${id}`)
    const header = (line) => line.split(' ', 3).join(' ')
    const ocsfId = (line) => JSON.parse(line.slice(line.indexOf('{'))).metadata.uid
    await expect
      .poll(() => secure.lines().map((line) => `${header(line)} ${/externalId=(\S+)/.exec(line)?.[1]}`))
      .toEqual(expected)
    expect(secure.lines()[0]).toContain(SECRET)
    // With its odd values, an OCSF event can be too large for one message. That is set aside, never cut in two.
    const setAside = async () => (await product.all('/api/v1/sinks/plain/refused')).map(({ event_id }) => event_id)
    await expect
      .poll(async () => [...plain.lines().map(ocsfId), ...(await setAside())].sort())
      .toEqual(events.map(({ id }) => id).sort())
    const states = async () => (await product.get('/api/v1/sinks')).data.map(({ state }) => state)
    await expect.poll(states).toEqual(['running', 'running', 'paused'])
  })
})

test('an OTLP receiver reads the protobuf that the sink sends, which by default has no content', async () => {
  const receiver = await startProduct()
  const sink = {
    name: 'otlp',
    type: 'otlp',
    url: receiver.collectorUrl,
    headers: { authorization: `Bearer ${INGEST_TOKEN}` },
  }
  const product = await startProduct({ AUDIT_CONFIG: configFile({ sinks: [{ ...sink, types: ['prompt'] }] }) })
  onTestFinished(() => Promise.all([product.kill(), receiver.kill()]))
  const prompts = (await sampleEvents(product)).bare.filter(({ type }) => type === 'prompt')
  const bodies = async () =>
    (await receiver.recordEvents('?content=true')).map(({ content }) => JSON.parse(content.attributes.body))
  await expect.poll(bodies).toEqual(prompts)
})
