import { isIP, type Socket, connect as tcpConnect } from 'node:net'
import { hostname } from 'node:os'
import { connect as tlsConnect } from 'node:tls'
import { SECOND } from '../../../core/clock.ts'
import { errorCode } from '../../../core/errors.ts'
import { type ConfigFile, readNamedFile } from '../../../core/settings/config-file.ts'
import type { SinkConfigOf } from '../../../core/settings/sinks-config.ts'
import { commonFieldsOf } from '../../feed/formats/common-fields.ts'
import { lineOf } from '../../feed/formats/formats.ts'
import { type Sink, SinkFault, unreachable } from '../sink.ts'

const SEVERITIES = { info: 6, low: 5, medium: 4, high: 3, critical: 2 }
/** rsyslog splits a message at about this size, and the rest becomes a second record with no header. */
const MAX_MESSAGE_BYTES = 7990
const MIN_QUIET_MS = 50
/** A receiver that restarts hangs up once or twice. One that expects other framing, or TLS, does so every time. */
const HANG_UPS_BEFORE_PAUSE = 8
const HANG_UP_CODES = ['ECONNRESET', 'EPIPE']
const HUNG_UP = "The receiver hung up before the end of the payload; check the sink's framing and tls."

type Ending = 'read' | 'hung_up'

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
  // A counted message ends in a line feed too. A receiver that expects lines gives no sign that it is misreading us, and
  // would otherwise merge a whole payload into one record.
  const frame = (text: string): string =>
    config.framing === 'length' ? `${Buffer.byteLength(text) + 1} ${text}\n` : `${text}\n`
  let hangUps = 0

  return {
    maxItemBytes: MAX_MESSAGE_BYTES,
    encode(event) {
      const priority = config.facility * 8 + SEVERITIES[commonFieldsOf(event).severity]
      return `<${priority}>1 ${event.recorded_at} ${ownName} agent-audit - ${event.type} - ${lineOf(event, config.format)}`
    },
    async deliver(items, signal) {
      const ending = await sendAndClose(connect(), items.map(({ text }) => frame(text)).join(''), config, signal)
      hangUps = ending === 'hung_up' ? hangUps + 1 : 0
      if (hangUps > 0) throw new SinkFault(hangUps < HANG_UPS_BEFORE_PAUSE ? 'transient' : 'persistent', HUNG_UP)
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
): Promise<Ending> {
  const startedAt = performance.now()
  let closeTimer: NodeJS.Timeout | undefined
  const abort = (): Socket => socket.destroy()
  signal.addEventListener('abort', abort)
  return new Promise<Ending>((resolve, reject) => {
    socket.setTimeout(config.timeout_seconds * SECOND, abort)
    socket.once(config.tls ? 'secureConnect' : 'connect', () => {
      // Wait before closing, so that a close which the peer started by itself arrives first and is not mistaken for its
      // confirmation.
      const quietMs = Math.max(MIN_QUIET_MS, 3 * (performance.now() - startedAt))
      socket.write(payload, () => {
        closeTimer = setTimeout(() => socket.end(), quietMs)
      })
    })
    socket.on('end', () => resolve(socket.writableFinished ? 'read' : 'hung_up'))
    socket.on('error', (error) => {
      const code = errorCode(error)
      if (HANG_UP_CODES.includes(code ?? '')) resolve('hung_up')
      else reject(unreachable(code))
    })
    socket.on('close', () => reject(unreachable(undefined)))
    socket.resume()
  }).finally(() => {
    clearTimeout(closeTimer)
    signal.removeEventListener('abort', abort)
    socket.destroy()
  })
}
