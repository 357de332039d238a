import { type DestinationStream, type Logger, pino } from 'pino'
import { loggable } from './errors.ts'

export type { Logger }

/**
 * Logs JSON lines to standard error. Pass errors under the key `err`, whose serializer removes anything that could
 * quote content.
 */
export function createLogger(level: string, destination: DestinationStream = pino.destination(2)): Logger {
  return pino(
    {
      level,
      base: undefined,
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: { level: (label) => ({ level: label }) },
      serializers: { err: loggable },
      hooks: {
        // When a call has no message, pino falls back to the error's message, which could quote content.
        logMethod(parts, method) {
          if (typeof parts[0] === 'string' || typeof parts[1] === 'string') method.apply(this, parts)
          else method.call(this, parts[0], 'error')
        },
      },
    },
    destination,
  )
}
