import { z } from 'zod'

// What a bundle holds. Bundles outlive releases, so any change here needs a new format number and a reader for the old.

export const BUNDLE_HEADER = 'agent-audit bundle 1'

/**
 * Raise this when the same records would give other values in transcript.json, as after a correction to an adapter.
 * Rewording the HTML or adding a field needs no new number. A bundle with another number cannot be laid out again for
 * comparison, so only its texts are compared with its records.
 */
export const RENDERING = 2

export const FILES = {
  readme: 'README.txt',
  html: 'transcript.html',
  json: 'transcript.json',
  entries: 'entries.jsonl',
  checkpoint: 'checkpoint.txt',
  manifest: 'manifest.txt',
}

/** A ledger entry with its proof. The strings are exactly those that were hashed. */
export const bundleEntrySchema = z.strictObject({
  sequence: z.int(),
  event: z.string(),
  record: z
    .strictObject({
      stamp: z.string(),
      metadata: z.string(),
      content: z.union([
        z.strictObject({ salt: z.hex(), layout: z.string(), text: z.string() }),
        z.strictObject({ status: z.enum(['erased', 'expired']), commitment: z.hex() }),
      ]),
    })
    .nullable(),
  proof: z.array(z.base64()),
})
/** Only a session that is long, or has two verified users, needs this file. Without it, all entries and turns are one part. */
export const PARTS_FILE = 'parts.json'

/** How many lines of the entries, and how many turns, each part has. `owner` is the first verified user's id. */
export const partsSchema = z.object({
  owner: z.string().nullable(),
  parts: z.array(z.object({ entries: z.int(), turns: z.int() })),
})
export type Parts = z.infer<typeof partsSchema>

export type BundleEntry = z.infer<typeof bundleEntrySchema>

/**
 * The zip file's comment is the hex SHA-256 of every byte before it, so that a change anywhere in the archive is
 * noticed.
 */
export const ARCHIVE_HASH_BYTES = 64

export const README = `This is the evidence for one session of an AI agent.

${FILES.html}   The transcript, for reading and printing. It includes the evidence on whose session it is.
${FILES.json}   The same, for programs.
${FILES.entries}     The records as received, and the events about the session, each with its inclusion proof.
${FILES.checkpoint}    The signed state of the ledger that the proofs lead to.
${FILES.manifest}      The signed SHA-256 of each of these files.

To check it, with no network or database:

  agent-audit verify <this file> --key <the public key>

Get the public key from the operator by another way than this file came.
`
