/** An error that the person running the command can fix. Its message is one plain sentence, shown without a stack. */
export class PlainError extends Error {}

/** The `code` of a system error, such as `ENOENT`. */
export function errorCode(error: unknown): string | undefined {
  return error instanceof Error && 'code' in error && typeof error.code === 'string' ? error.code : undefined
}

/**
 * The parts of an error that are safe to log. A library's message can quote the input, so only the message of a
 * PlainError is kept.
 */
export function loggable(error: unknown): { type: string; code?: string; message?: string; at?: string[] } {
  if (!(error instanceof Error)) return { type: typeof error }
  const type = error.constructor.name
  if (error instanceof PlainError) return { type, message: error.message }
  const frames = (error.stack ?? '').slice(String(error).length).split('\n')
  const at = frames.filter((line) => line.startsWith('    at ')).map((line) => line.slice(7))
  return { type, code: errorCode(error), at: at.slice(0, 5) }
}
