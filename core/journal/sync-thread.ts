import { Worker } from 'node:worker_threads'

const SOURCE = `
  const { parentPort } = require('node:worker_threads')
  parentPort.on('message', (descriptor) => {
    try {
      require('node:fs').fdatasyncSync(descriptor)
      parentPort.postMessage(null)
    } catch (error) {
      parentPort.postMessage(error.code ?? 'EIO')
    }
  })`

let thread: Worker | undefined
const waiting: ((code: string | null) => void)[] = []

/** An fdatasync on a thread that does nothing else. In Node's own pool it would wait behind the embedded engine. */
export function syncOnOwnThread(descriptor: number): Promise<void> {
  thread ??= new Worker(SOURCE, { eval: true }).on('message', (code: string | null) => {
    waiting.shift()?.(code)
    if (waiting.length === 0) thread?.unref()
  })
  thread.ref()
  thread.postMessage(descriptor)
  return new Promise((resolve, reject) => {
    waiting.push((code) => (code ? reject(Object.assign(new Error('fdatasync failed'), { code })) : resolve()))
  })
}
