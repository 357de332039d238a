import { DEDUP_KEY_SQL } from '../../core/model/dedup-key.ts'

// What a ledger entry commits to, as SQL. The salt goes with the content, so after erasure the commitment still
// verifies and no longer helps anyone to guess what was there.

const commitment = (salt: string): string => `SHA256(concat(${salt}, content_layout, '\\n', content_text))`
const recordHash = (content: string): string => `SHA256(concat(stamp, '\\n', metadata, '\\n', ${content}))`

/** Concatenated, because a cast from FixedString to String would drop the zero bytes at its end. */
export const STORED_COMMITMENT = `concat(${commitment('salt')}, '')`

export const RECORD_HASH = {
  inInbox: recordHash(commitment('unhex(salt)')),
  inRecords: recordHash(`if(content_status = 'present', ${STORED_COMMITMENT}, removed_content_commitment)`),
}

/** It would not compress, so it is stored only once the entry has expired. */
export const LEAF_HASH =
  "if(event = '', expired_leaf_hash, concat(SHA256(concat('\\0', event, '\\n', record_hash)), ''))"

/** Proves nothing, which is the checkpoints' job. It says which entry was changed. */
export const MATCHES_CHECKSUM = 'checksum = xxHash32(concat(event, record_hash))'

/** The turn under which an entry's record is filed: its own, or else its key. */
export const EVENT_TURN =
  "coalesce(nullIf(JSONExtractString(event, 'turn_id'), ''), left(JSONExtractString(event, 'id'), 32))"

/** Tell a resent copy from a conflict. They are unsalted, so they are computed when needed and never stored. */
export interface DedupHashes {
  metadata_hash: string
  /** Empty once the content is gone. */
  content_hash: string
}

export const DEDUP_HASHES_SQL = `
  toString(sipHash64(${DEDUP_KEY_SQL})) AS metadata_hash,
  if(content_layout = '', '', toString(sipHash64(content_layout, content_text))) AS content_hash`

/** With its content gone, a record is known by its metadata alone, so that a resend cannot bring the content back. */
export function isCopy(stored: DedupHashes, arrived: DedupHashes): boolean {
  return stored.metadata_hash === arrived.metadata_hash && ['', arrived.content_hash].includes(stored.content_hash)
}
