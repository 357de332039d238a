/** Seeded, so that the demo and the benchmarks are the same on every run. Not for secrets. */
export class Random {
  #state: [number, number, number, number]

  constructor(seed: number) {
    this.#state = [0x9e3779b9, 0x243f6a88, Math.floor(seed / 2 ** 32), seed | 0]
    for (let round = 0; round < 16; round++) this.fraction()
  }

  /** In [0, 1), by the sfc32 generator. */
  fraction(): number {
    const [a, b, c, counter] = this.#state
    const result = (a + b + counter) | 0
    this.#state = [b ^ (b >>> 9), (c + (c << 3)) | 0, (((c << 21) | (c >>> 11)) + result) | 0, (counter + 1) | 0]
    return (result >>> 0) / 2 ** 32
  }

  /** Both ends included. */
  between(low: number, high: number): number {
    return low + Math.floor(this.fraction() * (high - low + 1))
  }

  /** Returns values mostly near `low`, with a long tail towards `high`, like real lengths and counts. */
  skewed(low: number, high: number): number {
    return Math.round(low * (high / low) ** (this.fraction() ** 1.5))
  }

  chance(probability: number): boolean {
    return this.fraction() < probability
  }

  pick<Item>(items: readonly Item[]): Item {
    return items[Math.floor(this.fraction() * items.length)] as Item
  }

  several<Item>(count: number, make: (index: number) => Item): Item[] {
    return Array.from({ length: count }, (_, index) => make(index))
  }

  hex(digits: number): string {
    const word = (): string => (this.fraction() * 2 ** 32).toString(16).padStart(8, '0')
    return this.several(Math.ceil(digits / 8), word)
      .join('')
      .slice(0, digits)
  }

  uuid(): string {
    return [this.hex(8), this.hex(4), `4${this.hex(3)}`, `a${this.hex(3)}`, this.hex(12)].join('-')
  }
}
