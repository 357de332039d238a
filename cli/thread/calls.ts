import type { MessagePort, Worker } from 'node:worker_threads'
import { PlainError } from '../../core/errors.ts'
import { StoreError } from '../../core/store/database.ts'

type Handlers = Record<string, (...args: never[]) => Promise<unknown>>
type Failure = { message: string; plain: boolean; store?: { type: string } | { code: string } }
type Message = { id: number; name: string; args: never[] } | { id: number; result?: unknown; failure?: Failure }

export type Call<Remote extends Handlers> = <Name extends keyof Remote & string>(
  name: Name,
  ...args: Parameters<Remote[Name]>
) => ReturnType<Remote[Name]>

/** Lets the thread at the other end call `handlers`, and returns a function that calls that thread's handlers. */
export function connectCalls<Remote extends Handlers>(port: MessagePort | Worker, handlers: Handlers): Call<Remote> {
  const waiting = new Map<number, { resolve(result: unknown): void; reject(error: Error): void }>()
  let lastId = 0

  port.on('message', async (message: Message) => {
    const { id } = message
    if ('name' in message) {
      const answer = await handlers[message.name]?.(...message.args).then(
        (result) => ({ result }),
        (error: Error) => ({ failure: describe(error) }),
      )
      return port.postMessage({ id, ...answer })
    }
    if (message.failure) waiting.get(id)?.reject(revive(message.failure))
    else waiting.get(id)?.resolve(message.result)
    waiting.delete(id)
  })

  const call = (name: string, ...args: unknown[]): Promise<unknown> =>
    new Promise((resolve, reject) => {
      waiting.set(++lastId, { resolve, reject })
      port.postMessage({ id: lastId, name, args })
    })
  return call as unknown as Call<Remote>
}

// An error loses its class when it is posted to another thread. Callers depend on the class, so it is described here
// and rebuilt by `revive`.

function describe(error: Error): Failure {
  const store = error instanceof StoreError && (error.answered ? { type: error.kind } : { code: error.kind })
  return { message: error.message, plain: error instanceof PlainError, store: store || undefined }
}

function revive({ message, plain, store }: Failure): Error {
  if (store) return new StoreError(Object.assign(new Error(), store))
  return plain ? new PlainError(message) : new Error(message)
}
