import { SECOND } from '../core/clock.ts'

const SCRAPE_PATIENCE_MS = 2 * SECOND

/**
 * Lets the gauges of one scrape share one reading of the database. While ClickHouse is unreachable the other metrics
 * matter most, so the reading is then empty, and those gauges keep their last values rather than delay the scrape.
 */
export function scrapeReading<Item>(read: () => Promise<Item>[]): () => Promise<Item[]> {
  let reading: Promise<Item[]> | undefined
  return () => {
    reading ??= new Promise<Item[]>((resolve) => {
      setTimeout(resolve, SCRAPE_PATIENCE_MS, []).unref()
      Promise.all(read()).then(resolve, () => resolve([]))
    }).finally(() => {
      reading = undefined
    })
    return reading
  }
}
