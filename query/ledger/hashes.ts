import { DEDUP_KEY_SQL } from '../../core/model/dedup-key.ts'

// The hashes that a ledger entry commits to, as SQL. Erasure removes the salt together with the content, so the
// commitment still verifies but cannot be used to guess the content.

const commitment = (salt: string): string => `SHA256(concat(${salt}, content_layout, '\\n', content_text))`
const recordHash = (content: string): string => `SHA256(concat(stamp, '\\n', metadata, '\\n', ${content}))`

/** Concatenated, because a cast from FixedString to String would drop the zero bytes at its end. */
export const STORED_COMMITMENT = `concat(${commitment('salt')}, '')`

export const INBOX_COMMITMENT = `concat(${commitment('unhex(salt)')}, '')`

export const RECORD_HASH = {
  inInbox: recordHash(commitment('unhex(salt)')),
  inRecords: recordHash(`if(content_status = 'present', ${STORED_COMMITMENT}, removed_content_commitment)`),
}

/**
 * An entry's Merkle leaf hash. Hashes do not compress, so it is computed on demand and stored only once the entry has
 * expired.
 */
export const LEAF_HASH =
  "if(event = '', expired_leaf_hash, concat(SHA256(concat('\\0', event, '\\n', record_hash)), ''))"

/**
 * The checksum shows which entry was changed. It is no proof, since anyone can recompute it: proof comes from the
 * signed checkpoints.
 */
export const MATCHES_CHECKSUM = 'checksum = xxHash32(concat(event, record_hash))'

/** The turn id under which an entry's record is filed. A record without a turn is filed under its own key. */
export const EVENT_TURN =
  "coalesce(nullIf(JSONExtractString(event, 'turn_id'), ''), left(JSONExtractString(event, 'id'), 32))"

/**
 * Hashes that tell a resent copy from a conflicting variant. They are unsalted and would allow guessing erased content,
 * so they are computed when needed and never stored.
 */
export interface DedupHashes {
  metadata_hash: string
  /** Empty once the content is gone. */
  content_hash: string
}

export const DEDUP_HASHES_SQL = `
  toString(sipHash64(${DEDUP_KEY_SQL})) AS metadata_hash,
  if(content_layout = '', '', toString(sipHash64(content_layout, content_text))) AS content_hash`

/**
 * Whether an arrival is a resend of a stored record. Once the stored content is gone, only the metadata is compared, so
 * that a resend cannot bring the content back.
 */
export function isCopy(stored: DedupHashes, arrived: DedupHashes): boolean {
  return stored.metadata_hash === arrived.metadata_hash && ['', arrived.content_hash].includes(stored.content_hash)
}
