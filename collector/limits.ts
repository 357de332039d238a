const KIB = 1024
const MIB = 1024 * KIB

/** What one request may cost. docs/collector.md lists these with the reply that each gives. */
export const LIMITS = {
  /** Applies both before and after decompression. */
  bodyBytes: 20 * MIB,
  /**
   * A body up to this size is parsed at once, without a check of its structure and without queueing behind large
   * bodies.
   */
  smallBodyBytes: 128 * KIB,
  /** The number of objects, lists and members in a body. Each takes far more room in memory than on the wire. */
  bodyParts: 2_000_000,
  records: 50_000,
  /**
   * The size of a request's records as stored. Each is stored with its own copy of the resource and scope, so a small
   * request can expand greatly.
   */
  storedBytes: 64 * MIB,
  valueDepth: 32,
  /**
   * The number of attributes, list members, events and links in one record. A record is decoded without yielding to the
   * event loop, so this bounds how long it can block.
   */
  recordParts: 50_000,
  /** The memory that all requests in progress may hold together. */
  inFlightBytes: 160 * MIB,
  /** An Entra token that lists 200 groups takes about 12 KB, and proxies add headers of their own. */
  headerBytes: 32 * KIB,
  headersMs: 10_000,
  bodyMs: 15_000,
  /** A webhook holds only ids, and anyone can send a body that claims to be one. */
  webhookBytes: 16 * KIB,
  webhookMs: 5000,
  webhooksInFlightBytes: 16 * MIB,
}

export type Limits = typeof LIMITS
