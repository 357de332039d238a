import { crc32 } from 'node:zlib'
import { z } from 'zod'
import { Problem } from '../problem.ts'

const MAX_LIMIT = 5000

export function pageQuery(
  defaultLimit: number,
  maxLimit = MAX_LIMIT,
): { cursor: z.ZodOptional<z.ZodString>; limit: z.ZodType<number> } {
  return {
    cursor: z.string().optional().describe('The `next_cursor` of the previous page'),
    limit: z.coerce.number().int().min(1).max(maxLimit).default(defaultLimit),
  }
}

export interface List<Item> {
  data: Item[]
  next_cursor: string | null
  has_more: boolean
}

export function listSchema<Item>(item: z.ZodType<Item>): z.ZodType<List<Item>> {
  return z.object({ data: z.array(item), next_cursor: z.string().nullable(), has_more: z.boolean() })
}

/** Wraps a list that is always short enough to need no paging. */
export function wholeList<Item>(data: Item[]): List<Item> {
  return { data, next_cursor: null, has_more: false }
}

export interface CursorKind<Place> {
  write(place: Place): string
  read(cursor: string): Place
}

/**
 * Makes the opaque, URL-safe cursors of one kind of list. The checksum covers `kind`, so a cursor that is damaged or
 * belongs to another list is refused.
 */
export function cursorKind<Place>(kind: string, schema: z.ZodType<Place>): CursorKind<Place> {
  const write = (place: Place): string => {
    const json = JSON.stringify(place)
    return Buffer.from(
      `${crc32(kind + json)
        .toString(16)
        .padStart(8, '0')}${json}`,
    ).toString('base64url')
  }
  return {
    write,
    read(cursor) {
      try {
        const place = schema.parse(JSON.parse(Buffer.from(cursor, 'base64url').toString().slice(8)))
        if (write(place) === cursor) return place
      } catch {}
      throw new Problem(400, 'The cursor is damaged or belongs to another list.')
    },
  }
}

/** Makes a page from rows that were queried with `limit + 1`. The extra row only shows that there is a next page. */
export function pageOf<Row, Item>(
  rows: Row[],
  limit: number,
  show: (row: Row) => Item,
  cursorAfter: (row: Row) => string,
): List<Item> {
  const last = rows.length > limit ? rows[limit - 1] : undefined
  return { data: rows.slice(0, limit).map(show), next_cursor: last ? cursorAfter(last) : null, has_more: Boolean(last) }
}
