/** A record's time by the sender's clock, or its time of receipt if it gave none. */
export const SENT_MS = `coalesce(nullIf(toInt64(intDiv(toUInt64OrZero(JSONExtractString(metadata, 'time')), 1000000)), 0),
  toUnixTimestamp64Milli(received_at))`

/** A long session is cut into parts by this column, without reading its metadata. Older rows compute it when read. */
export const sentTime: readonly string[] = [
  `ALTER TABLE records ADD COLUMN IF NOT EXISTS sent_ms Int64 MATERIALIZED ${SENT_MS} CODEC(Delta, ZSTD)`,
]
