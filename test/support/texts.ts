import { jsonLines } from '../../core/store/database.ts'

/** Stores each text as the content of a record, whose sequence is its index. */
export function storeTexts(database, texts, first = 0) {
  const rows = texts.map((text, index) => ({
    sequence: first + index,
    content_layout: '[["attribute","text",0]]',
    content_text: text,
    document: text,
  }))
  return database.insert({ table: 'records', columns: Object.keys(rows[0]) }, jsonLines(rows))
}
