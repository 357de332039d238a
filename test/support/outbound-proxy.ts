import { once } from 'node:events'
import { createServer } from 'node:http'
import { connect, createServer as createTcpServer } from 'node:net'
import { pipeline } from 'node:stream'
import { createServer as createTlsServer } from 'node:tls'

const [USER, PASSWORD] = ['audit', 'pass@word']

/** A CONNECT proxy on loopback that asks for a password, and tunnels only to the servers that were put behind it. */
export async function startProxy(certificate) {
  const [servers, sockets, routes] = [[], new Set(), new Map()]
  async function listen(server) {
    servers.push(server.on('connection', (socket) => sockets.add(socket.on('error', () => {}))))
    await once(server.listen(0, '127.0.0.1'), 'listening')
    return server.address().port
  }
  const join = (socket, port) => pipeline(socket, connect(port, '127.0.0.1'), socket, () => {})

  const server = createServer((_request, reply) => reply.writeHead(405).end())
  server.on('connect', ({ url, headers }, socket) => {
    const isKnown = headers['proxy-authorization'] === `Basic ${btoa(`${USER}:${PASSWORD}`)}`
    if (proxy.isRefusing || !isKnown || !routes.has(url)) {
      proxy.refusals++
      return socket.end('HTTP/1.1 407 Proxy Authentication Required\r\nContent-Length: 0\r\n\r\n')
    }
    proxy.tunnels.push(url)
    socket.write('HTTP/1.1 200 Connection Established\r\n\r\n')
    join(socket, routes.get(url))
  })

  const proxy = {
    url: `http://${USER}:${encodeURIComponent(PASSWORD)}@127.0.0.1:${await listen(server)}`,
    /** The host and port of each tunnel that it has opened. */
    tunnels: [],
    isRefusing: false,
    refusals: 0,
    /** How many connections tried to reach a server behind it without going through it. */
    bypasses: 0,
    /** Gives a plain HTTP server an HTTPS origin that works only through the proxy, as behind a firewall. */
    async putBehind(url) {
      const firewall = createTcpServer((socket) => {
        proxy.bypasses++
        socket.destroy()
      })
      const secured = createTlsServer(certificate, (socket) => join(socket, Number(new URL(url).port)))
      const host = `127.0.0.1:${await listen(firewall)}`
      routes.set(host, await listen(secured))
      return `https://${host}`
    },
    close() {
      for (const each of servers) each.close()
      for (const socket of sockets) socket.destroy()
    },
  }
  return proxy
}
