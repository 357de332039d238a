/** Begins a read before it is asked for. Only for what cannot change in between. */
export class ReadAhead<Request, Result> {
  readonly #readNow: (request: Request) => Promise<Result>
  readonly #capacity: number
  readonly #begun = new Map<string, Promise<Result | undefined>>()

  constructor(readNow: (request: Request) => Promise<Result>, capacity = 1) {
    this.#readNow = readNow
    this.#capacity = capacity
  }

  async read(request: Request): Promise<Result> {
    const key = JSON.stringify(request)
    const begun = this.#begun.get(key)
    this.#begun.delete(key)
    return (await begun) ?? this.#readNow(request)
  }

  /** Drops the oldest when there is no room. A failure here is met again, and reported, by `read`. */
  begin(request: Request): void {
    const key = JSON.stringify(request)
    if (this.#begun.has(key)) return
    const [oldest = ''] = this.#begun.keys()
    if (this.#begun.size === this.#capacity) this.#begun.delete(oldest)
    const result = this.#readNow(request).catch(() => undefined)
    this.#begun.set(key, result)
  }
}
