// An insert or merge is on disk before it is acknowledged, and the parts that it replaces leave the disk soon after.
// No statement of ours gains from column statistics, which cost a hash of every value at every insert and merge.
const COMMON = `fsync_after_insert = 1, fsync_part_directory = 1, min_rows_to_fsync_after_merge = 1,
    old_parts_lifetime = 5, cleanup_delay_period = 3, cleanup_delay_period_random_add = 1, max_cleanup_delay_period = 5,
    auto_statistics_types = ''`

// Rows are compressed lightly as they arrive, and hard once they have settled. That reaches the columns that name no codec.
const settling = (time: string): string => `TTL toDateTime(${time}) + INTERVAL 10 MINUTE RECOMPRESS CODEC(ZSTD(9))
  SETTINGS default_compression_codec = 'ZSTD(1)', merge_with_recompression_ttl_timeout = 60`

/** What each table is for, and why it is ordered as it is, stands in docs/architecture.md. */
export const initialSchema: readonly string[] = [
  `CREATE TABLE IF NOT EXISTS schema_migrations (
    version UInt32,
    applied_at DateTime('UTC') DEFAULT now()
  )
  ENGINE = MergeTree ORDER BY version
  SETTINGS ${COMMON}`,

  `CREATE TABLE IF NOT EXISTS inbox (
    stream LowCardinality(String),
    position UInt64,
    received_ms Int64,
    key String,
    summary String,
    turn_id String,
    step_keys Array(UInt32),
    stamp String,
    metadata String,
    salt String,
    content_layout String,
    content_text String,
    document String
  )
  ENGINE = MergeTree ORDER BY (stream, position)
  SETTINGS ${COMMON}, index_granularity = 512, max_bytes_to_merge_at_max_space_in_pool = 1048576,
    min_bytes_for_wide_part = 1073741824, parts_to_delay_insert = 20000, parts_to_throw_insert = 40000`,

  `CREATE TABLE IF NOT EXISTS ledger (
    sequence UInt64 CODEC(Delta, ZSTD),
    recorded_at DateTime64(3, 'UTC') CODEC(Delta, ZSTD),
    type LowCardinality(String),
    session_id String CODEC(ZSTD),
    action LowCardinality(String),
    event String,
    record_hash_hex String EPHEMERAL,
    record_hash String DEFAULT unhex(record_hash_hex) CODEC(ZSTD),
    subject String DEFAULT if(record_hash_hex = '', session_id, '') CODEC(ZSTD),
    checksum UInt32 DEFAULT xxHash32(concat(event, record_hash)),
    expired_leaf_hash String,
    stream LowCardinality(String),
    position UInt64 CODEC(Delta, ZSTD),
    batch UInt64 CODEC(ZSTD),
    INDEX by_time recorded_at TYPE minmax GRANULARITY 1,
    INDEX by_type type TYPE set(32) GRANULARITY 1,
    INDEX by_subject subject TYPE bloom_filter(0.001) GRANULARITY 1
  )
  ENGINE = MergeTree ORDER BY sequence
  ${settling('recorded_at')}, ${COMMON}, index_granularity = 1024, non_replicated_deduplication_window = 10000`,

  `CREATE TABLE IF NOT EXISTS records (
    session_id String CODEC(ZSTD),
    turn_id String CODEC(ZSTD),
    sequence UInt64 CODEC(Delta, ZSTD),
    event_id String CODEC(ZSTD),
    received_at DateTime64(3, 'UTC') CODEC(Delta, ZSTD),
    step_keys Array(UInt32) CODEC(ZSTD),
    stamp String,
    metadata String,
    content_status Enum8('present' = 0, 'erased' = 1, 'expired' = 2),
    salt String CODEC(ZSTD),
    content_layout String,
    content_text String,
    document String CODEC(ZSTD),
    removed_content_commitment String,
    INDEX by_word arrayStringConcat(extractAll(lower(content_text), '[a-z]{4,}'), ' ')
      TYPE text(tokenizer = splitByNonAlpha, posting_list_codec = 'bitpacking'),
    INDEX by_number arrayFlatten(arrayMap(digits -> ngrams(digits, 5), extractAll(content_text, '[0-9]{5,}')))
      TYPE bloom_filter(0.1) GRANULARITY 1,
    INDEX by_sequence sequence TYPE minmax GRANULARITY 1,
    PROJECTION by_turn (SELECT turn_id, session_id, min(sequence) GROUP BY turn_id, session_id)
      WITH SETTINGS (index_granularity = 128)
  )
  ENGINE = MergeTree PARTITION BY toYYYYMM(received_at) ORDER BY (session_id, turn_id, sequence)
  ${settling('received_at')}, ${COMMON}, index_granularity = 512`,

  `CREATE TABLE IF NOT EXISTS sessions (
    session_id String CODEC(ZSTD),
    version UInt64 CODEC(ZSTD),
    deleted UInt8,
    first_sequence UInt64 CODEC(ZSTD),
    last_sequence UInt64 CODEC(ZSTD),
    started_ms Int64 CODEC(ZSTD),
    ended_ms Int64 CODEC(ZSTD),
    first_received_at DateTime64(3, 'UTC') CODEC(ZSTD),
    last_received_at DateTime64(3, 'UTC') CODEC(ZSTD),
    source LowCardinality(String),
    level LowCardinality(String),
    user_label String CODEC(ZSTD),
    user_keys Array(String) CODEC(ZSTD),
    candidate_keys Array(String) CODEC(ZSTD),
    named_keys Array(String) CODEC(ZSTD),
    addresses Array(String) CODEC(ZSTD),
    bootstrap_ids Array(String) CODEC(ZSTD),
    surfaces Array(LowCardinality(String)),
    tools Array(LowCardinality(String)),
    tool_counts Array(UInt32) CODEC(ZSTD),
    approvals Array(LowCardinality(String)),
    approval_counts Array(UInt32) CODEC(ZSTD),
    models Array(LowCardinality(String)),
    model_tokens Array(Float64) CODEC(ZSTD),
    prompts UInt32 CODEC(ZSTD),
    tool_calls UInt32 CODEC(ZSTD),
    failures UInt32 CODEC(ZSTD),
    input_tokens Float64 CODEC(ZSTD),
    output_tokens Float64 CODEC(ZSTD),
    cost_usd Float64 CODEC(ZSTD),
    review LowCardinality(String),
    adopted_turns Array(String) CODEC(ZSTD),
    summary String,
    INDEX by_version version TYPE minmax GRANULARITY 1
  )
  ENGINE = ReplacingMergeTree(version, deleted) ORDER BY session_id
  ${settling('last_received_at')}, ${COMMON}, index_granularity = 256`,

  `CREATE TABLE IF NOT EXISTS session_index (
    key String CODEC(ZSTD),
    started_ms Int64 CODEC(Delta, ZSTD),
    session_id String CODEC(ZSTD),
    first_sequence UInt64 CODEC(ZSTD)
  )
  ENGINE = ReplacingMergeTree ORDER BY (key, started_ms, session_id)
  SETTINGS ${COMMON}, index_granularity = 512`,

  `CREATE TABLE IF NOT EXISTS identity_log (
    key String CODEC(ZSTD),
    time_ms Int64 CODEC(Delta, ZSTD),
    id String CODEC(ZSTD),
    intake LowCardinality(String),
    person String CODEC(ZSTD),
    surface LowCardinality(String),
    entry String CODEC(ZSTD)
  )
  ENGINE = ReplacingMergeTree ORDER BY (key, time_ms, id)
  SETTINGS ${COMMON}, index_granularity = 512`,

  `CREATE TABLE IF NOT EXISTS people (
    key String CODEC(ZSTD),
    identity String CODEC(ZSTD),
    intake LowCardinality(String)
  )
  ENGINE = ReplacingMergeTree ORDER BY (key, identity)
  SETTINGS ${COMMON}, index_granularity = 256`,

  `CREATE TABLE IF NOT EXISTS tree (
    level UInt8,
    position UInt64,
    hash String CODEC(ZSTD)
  )
  ENGINE = ReplacingMergeTree ORDER BY (level, position)
  SETTINGS ${COMMON}, index_granularity = 256`,

  `CREATE TABLE IF NOT EXISTS findings (
    id String,
    version UInt32,
    sequence UInt64,
    session_id String,
    turn_id String,
    rule LowCardinality(String),
    rank UInt8,
    status LowCardinality(String),
    comment_id String,
    event String CODEC(ZSTD)
  )
  ENGINE = ReplacingMergeTree(version) ORDER BY id
  SETTINGS ${COMMON}`,

  `CREATE TABLE IF NOT EXISTS comments (
    session_id String,
    id String,
    written_ms Int64,
    text String
  )
  ENGINE = MergeTree ORDER BY (session_id, id)
  SETTINGS ${COMMON}`,

  `CREATE TABLE IF NOT EXISTS state (
    collection LowCardinality(String),
    id String,
    version UInt64,
    deleted UInt8,
    value String
  )
  ENGINE = ReplacingMergeTree(version, deleted) ORDER BY (collection, id)
  SETTINGS ${COMMON}, index_granularity = 256`,

  // These hold no content, and run with their definer's rights, so a dashboard's user needs no right to any table.
  `CREATE VIEW IF NOT EXISTS usage_sessions SQL SECURITY DEFINER AS
  SELECT session_id, fromUnixTimestamp64Milli(started_ms, 'UTC') AS started_at, source,
         if(empty(surfaces), source, surfaces[1]) AS app, user_label AS user, level, review, prompts, tool_calls, failures,
         input_tokens, output_tokens, cost_usd, tools, tool_counts, approvals, approval_counts, models, model_tokens
  FROM sessions FINAL`,

  `CREATE VIEW IF NOT EXISTS pipeline_events SQL SECURITY DEFINER AS
  SELECT sequence, recorded_at, type, action, splitByChar('-', stream)[1] AS node,
         dateDiff('millisecond', parseDateTime64BestEffortOrNull(JSONExtractString(event, 'received_at'), 3, 'UTC'),
                  recorded_at) / 1000 AS delay_seconds
  FROM ledger WHERE type != ''`,

  `CREATE VIEW IF NOT EXISTS pipeline_collectors SQL SECURITY DEFINER AS
  SELECT id AS node, fromUnixTimestamp64Milli(toInt64(version), 'UTC') AS seen_at,
         JSONExtractUInt(value, 'journal_bytes') AS journal_bytes,
         JSONExtractUInt(value, 'journal_limit_bytes') AS journal_limit_bytes
  FROM state FINAL WHERE collection = 'collector'`,

  `CREATE VIEW IF NOT EXISTS pipeline_sinks SQL SECURITY DEFINER AS
  SELECT id AS sink, maxIf(JSONExtractUInt(value, 'sequence'), collection = 'sink-cursor') AS sent_through,
         coalesce(nullIf(max(JSONExtractString(value, 'state')), ''), 'running') AS sink_state
  FROM state FINAL WHERE collection IN ('sink-cursor', 'sink-health') GROUP BY id`,
]
