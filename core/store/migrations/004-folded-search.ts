import { INDEXED } from '../folding-sql.ts'

const TEXT_INDEX = "text(tokenizer = splitByNonAlpha, posting_list_codec = 'bitpacking')"
const IN_BACKGROUND = 'SETTINGS mutations_sync = 0, alter_sync = 0'

/**
 * Indexes the folded text in place of the text as it was sent. ClickHouse builds the indexes for older rows in the
 * background, and scans those rows until it has.
 */
export const foldedSearch: readonly string[] = [
  `ALTER TABLE records DROP INDEX IF EXISTS by_word, DROP INDEX IF EXISTS by_number ${IN_BACKGROUND}`,
  `ALTER TABLE records ADD INDEX IF NOT EXISTS by_folded_word ${INDEXED.words} TYPE ${TEXT_INDEX},
                       ADD INDEX IF NOT EXISTS by_folded_pair ${INDEXED.pairs} TYPE ${TEXT_INDEX},
                       ADD INDEX IF NOT EXISTS by_folded_number ${INDEXED.digits} TYPE bloom_filter(0.1) GRANULARITY 1`,
  `ALTER TABLE records MATERIALIZE INDEX by_folded_word, MATERIALIZE INDEX by_folded_pair,
                       MATERIALIZE INDEX by_folded_number ${IN_BACKGROUND}`,
]
