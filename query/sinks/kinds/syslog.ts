import { isIP, type Socket, connect as tcpConnect } from 'node:net'
import { hostname } from 'node:os'
import { connect as tlsConnect } from 'node:tls'
import { SECOND } from '../../../core/clock.ts'
import { errorCode } from '../../../core/errors.ts'
import { type ConfigFile, readNamedFile } from '../../../core/settings/config-file.ts'
import type { SinkConfigOf } from '../../../core/settings/sinks-config.ts'
import { commonFieldsOf } from '../../feed/formats/common-fields.ts'
import { lineOf } from '../../feed/formats/formats.ts'
import { type Sink, unreachable } from '../sink.ts'

const SEVERITIES = { info: 6, low: 5, medium: 4, high: 3, critical: 2 }
/** rsyslog splits a message at about this size, and the rest becomes a second record with no header. */
const MAX_MESSAGE_BYTES = 7990
const MIN_QUIET_MS = 50

/** RFC 5424 over TCP or TLS. */
export function syslogSink(config: SinkConfigOf<'syslog'>, file: Pick<ConfigFile, 'directory'>): Sink {
  const { host, port } = config
  const [ca, cert, key] = [config.ca, config.cert, config.key].map((path) =>
    path ? readNamedFile(file, path) : undefined,
  )
  const ownName =
    hostname()
      .replace(/[^!-~]/g, '')
      .slice(0, 255) || '-'
  const connect = (): Socket =>
    config.tls
      ? tlsConnect({ host, port, ca, cert, key, servername: isIP(host) ? undefined : host })
      : tcpConnect(port, host)
  const frame = (text: string): string =>
    config.framing === 'length' ? `${Buffer.byteLength(text)} ${text}` : `${text}\n`

  return {
    maxItemBytes: MAX_MESSAGE_BYTES,
    encode(event) {
      const priority = config.facility * 8 + SEVERITIES[commonFieldsOf(event).severity]
      return `<${priority}>1 ${event.recorded_at} ${ownName} agent-audit - ${event.type} - ${lineOf(event, config.format)}`
    },
    async deliver(items, signal) {
      await sendAndClose(connect(), items.map(({ text }) => frame(text)).join(''), config, signal)
      return {}
    },
  }
}

/**
 * Syslog has no acknowledgement, but TCP has something like one: a peer that closes in answer to our close has read
 * everything, and one that closes with data unread sends a reset. So each payload has a connection of its own.
 */
function sendAndClose(
  socket: Socket,
  payload: string,
  config: SinkConfigOf<'syslog'>,
  signal: AbortSignal,
): Promise<void> {
  const startedAt = performance.now()
  let closeTimer: NodeJS.Timeout | undefined
  const abort = (): Socket => socket.destroy()
  signal.addEventListener('abort', abort)
  return new Promise<void>((resolve, reject) => {
    socket.setTimeout(config.timeout_seconds * SECOND, abort)
    socket.once(config.tls ? 'secureConnect' : 'connect', () => {
      // Wait before closing, so that a close which the peer started by itself arrives first and is not mistaken for its
      // confirmation.
      const quietMs = Math.max(MIN_QUIET_MS, 3 * (performance.now() - startedAt))
      socket.write(payload, () => {
        closeTimer = setTimeout(() => socket.end(), quietMs)
      })
    })
    socket.on('end', () => (socket.writableFinished ? resolve() : reject(unreachable('closed early'))))
    socket.on('error', (error) => reject(unreachable(errorCode(error))))
    socket.on('close', () => reject(unreachable(undefined)))
    socket.resume()
  }).finally(() => {
    clearTimeout(closeTimer)
    signal.removeEventListener('abort', abort)
    socket.destroy()
  })
}
