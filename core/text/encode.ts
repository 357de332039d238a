const ITEMS_AT_ONCE = 32

/** The items' texts as UTF-8, a few at a time, so that the strings stay small and die young. */
export function encodeEach<Item>(items: readonly Item[], textOf: (item: Item, index: number) => string): Buffer[] {
  const chunks: Buffer[] = []
  for (let from = 0; from < items.length; from += ITEMS_AT_ONCE) {
    const texts = items.slice(from, from + ITEMS_AT_ONCE).map((item, at) => textOf(item, from + at))
    chunks.push(Buffer.from(texts.join('')))
  }
  return chunks
}
