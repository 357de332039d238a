/** The reply header that says how many sessions a case's bundle is expected to have. */
export const SESSIONS_HEADER = 'x-case-sessions'

/** A zip file has each file's name in the clear just before its data, and each session has one file of this name. */
const MARK = '/entries.jsonl'

/**
 * Passes a case's bundle through, and reports how many of its sessions have arrived. Progress is read from the stream
 * itself, so it needs no second request, which might reach another node.
 */
export function withBundleProgress(
  { body, headers }: Response,
  report: (done: number, total: number) => void,
): ReadableStream<Uint8Array> {
  const [total, decoder] = [Number(headers.get(SESSIONS_HEADER)), new TextDecoder()]
  let [done, tail] = [0, '']
  return (body ?? new ReadableStream()).pipeThrough(
    new TransformStream<Uint8Array, Uint8Array>({
      transform(bytes, controller) {
        const text = tail + decoder.decode(bytes)
        // The directory at the end of the file repeats every name.
        done = Math.min(total, done + text.split(MARK).length - 1)
        tail = text.slice(1 - MARK.length)
        report(done, total)
        controller.enqueue(bytes)
      },
    }),
  )
}
