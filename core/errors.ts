/** A fault that whoever runs the command can mend. Its message is one plain sentence, shown without a stack. */
export class PlainError extends Error {}

/** The `code` of a system error, such as `ENOENT`. */
export function errorCode(error: unknown): string | undefined {
  return error instanceof Error && 'code' in error && typeof error.code === 'string' ? error.code : undefined
}

/** What may be logged of an error. Other people's messages can quote the input, so only ours are kept. */
export function loggable(error: unknown): { type: string; code?: string; message?: string; at?: string[] } {
  if (!(error instanceof Error)) return { type: typeof error }
  const type = error.constructor.name
  if (error instanceof PlainError) return { type, message: error.message }
  const frames = (error.stack ?? '').slice(String(error).length).split('\n')
  const at = frames.filter((line) => line.startsWith('    at ')).map((line) => line.slice(7))
  return { type, code: errorCode(error), at: at.slice(0, 5) }
}
