import { once } from 'node:events'
import { createServer } from 'node:https'
import { chromium } from 'playwright-core'
import { selfSignedCertificate } from './certificate.ts'
import { toolPath } from './tools.ts'

export const ADD_IN_HOST = 'pivot.claude.ai'

/** A Chromium that reaches 127.0.0.1 and nothing else. `ports` maps host names to ports there. */
export function launchChromium(ports = {}) {
  const mapped = Object.entries(ports).map(([host, port]) => `MAP ${host} 127.0.0.1:${port}`)
  const rules = [...mapped, 'MAP * ~NOTFOUND', 'EXCLUDE 127.0.0.1'].join(', ')
  return chromium.launch({
    executablePath: toolPath('chromium'),
    // A proxy from the environment would resolve the names itself.
    args: [`--host-resolver-rules=${rules}`, '--no-proxy-server', '--ignore-certificate-errors'],
  })
}

/**
 * A browser in which each of `hosts` is an empty page, served over HTTPS on loopback. Playwright's request
 * interception would be simpler, but it answers preflights itself.
 */
export async function browserWithOrigins(hosts = [ADD_IN_HOST]) {
  const { key, cert } = selfSignedCertificate(hosts)
  const server = createServer({ key, cert }, (_request, reply) => {
    reply.writeHead(200, { 'content-type': 'text/html' }).end('<!doctype html><title>Task pane</title>')
  })
  await once(server.listen(0, '127.0.0.1').unref(), 'listening')
  const browser = await launchChromium(Object.fromEntries(hosts.map((host) => [host, server.address().port])))
  return {
    async open(host = ADD_IN_HOST) {
      const page = await browser.newPage()
      await page.goto(`https://${host}/`)
      return page
    },
    async close() {
      await browser.close()
      server.close().closeAllConnections()
    },
  }
}
