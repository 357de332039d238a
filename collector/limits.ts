const KIB = 1024
const MIB = 1024 * KIB

/** What one request may cost. docs/collector.md lists these with the reply that each gives. */
export const LIMITS = {
  /** Before and after inflating. */
  bodyBytes: 20 * MIB,
  /** Up to this size a body is too small to need checking before it is parsed, or to wait its turn. */
  smallBodyBytes: 128 * KIB,
  /** Objects, lists and their members, of which each costs far more in memory than on the wire. */
  bodyParts: 2_000_000,
  records: 50_000,
  /** Every record is stored with its resource and scope, so a small request can stand for a great deal. */
  storedBytes: 64 * MIB,
  valueDepth: 32,
  /** Attributes, list members, events and links in one record, which is decoded without a pause. */
  recordParts: 50_000,
  /** Held by all requests together. */
  inFlightBytes: 160 * MIB,
  headersMs: 10_000,
  bodyMs: 15_000,
}

export type Limits = typeof LIMITS
