import { type DestinationStream, type Logger, pino } from 'pino'
import { loggable } from './errors.ts'

export type { Logger }

/** JSON lines on standard error. An error goes under `err`, which strips whatever could quote content. */
export function createLogger(level: string, destination: DestinationStream = pino.destination(2)): Logger {
  return pino(
    {
      level,
      base: undefined,
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: { level: (label) => ({ level: label }) },
      serializers: { err: loggable },
      hooks: {
        // Without a message of its own, pino would use the error's.
        logMethod(parts, method) {
          if (typeof parts[0] === 'string' || typeof parts[1] === 'string') method.apply(this, parts)
          else method.call(this, parts[0], 'error')
        },
      },
    },
    destination,
  )
}
