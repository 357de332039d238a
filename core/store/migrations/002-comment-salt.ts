/** A comment's id is a salted hash of its text, so the ledger's event commits to the text without helping to guess it. */
export const commentSalt: readonly string[] = ['ALTER TABLE comments ADD COLUMN IF NOT EXISTS salt String']
