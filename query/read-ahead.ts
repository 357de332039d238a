/** What is not asked for soon is dropped, so that it neither holds memory nor outlives a restore. */
const KEPT_MS = 10_000

/** Begins a read before it is asked for. Only for what cannot change in between. */
export class ReadAhead<Request, Result> {
  readonly #readNow: (request: Request) => Promise<Result>
  readonly #capacity: number
  readonly #begun = new Map<string, { result: Promise<Result | undefined>; expiry: NodeJS.Timeout }>()

  constructor(readNow: (request: Request) => Promise<Result>, capacity = 1) {
    this.#readNow = readNow
    this.#capacity = capacity
  }

  async read(request: Request): Promise<Result> {
    return (await this.#take(JSON.stringify(request))) ?? this.#readNow(request)
  }

  /** Drops the oldest when there is no room. A failure here is met again, and reported, by `read`. */
  begin(request: Request): void {
    const key = JSON.stringify(request)
    if (this.#begun.has(key)) return
    const [oldest = ''] = this.#begun.keys()
    if (this.#begun.size === this.#capacity) void this.#take(oldest)
    const result = this.#readNow(request).catch(() => undefined)
    this.#begun.set(key, { result, expiry: setTimeout(() => this.#take(key), KEPT_MS).unref() })
  }

  #take(key: string): Promise<Result | undefined> | undefined {
    const begun = this.#begun.get(key)
    this.#begun.delete(key)
    clearTimeout(begun?.expiry)
    return begun?.result
  }
}
