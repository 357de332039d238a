// The baseline: the same spans in the layout of the OpenTelemetry Collector's ClickHouse exporter, without the columns
// that they would leave empty and without its second table, which finds a trace's times.

const TABLE = `CREATE TABLE otel_traces (
  Timestamp DateTime64(9) CODEC(Delta, ZSTD(1)),
  TraceId String CODEC(ZSTD(1)),
  SpanId String CODEC(ZSTD(1)),
  ParentSpanId String CODEC(ZSTD(1)),
  SpanName LowCardinality(String) CODEC(ZSTD(1)),
  SpanKind LowCardinality(String) CODEC(ZSTD(1)),
  ServiceName LowCardinality(String) CODEC(ZSTD(1)),
  ResourceAttributes Map(LowCardinality(String), String) CODEC(ZSTD(1)),
  ScopeName String CODEC(ZSTD(1)),
  ScopeVersion String CODEC(ZSTD(1)),
  SpanAttributes Map(LowCardinality(String), String) CODEC(ZSTD(1)),
  Duration UInt64 CODEC(ZSTD(1)),
  StatusCode LowCardinality(String) CODEC(ZSTD(1)),
  \`Events.Timestamp\` Array(DateTime64(9)) CODEC(ZSTD(1)),
  \`Events.Name\` Array(LowCardinality(String)) CODEC(ZSTD(1)),
  \`Events.Attributes\` Array(Map(LowCardinality(String), String)) CODEC(ZSTD(1)),
  INDEX by_trace TraceId TYPE bloom_filter(0.001) GRANULARITY 1,
  INDEX by_resource_key mapKeys(ResourceAttributes) TYPE bloom_filter(0.01) GRANULARITY 1,
  INDEX by_resource_value mapValues(ResourceAttributes) TYPE bloom_filter(0.01) GRANULARITY 1,
  INDEX by_key mapKeys(SpanAttributes) TYPE bloom_filter(0.01) GRANULARITY 1,
  INDEX by_value mapValues(SpanAttributes) TYPE bloom_filter(0.01) GRANULARITY 1,
  INDEX by_duration Duration TYPE minmax GRANULARITY 1
)
ENGINE = MergeTree PARTITION BY toDate(Timestamp) ORDER BY (ServiceName, SpanName, toDateTime(Timestamp))`

const path = (names) => names.map((name) => `'${name}'`).join(', ')
const text = (...names) => `JSONExtractString(metadata, ${path(names)})`
const number = (name) => `toString(JSONExtractInt(metadata, '${name}'))`
const attributes = (...names) => `JSONExtract(metadata, ${path(names)}, 'Map(String, String)')`

/** Content goes back among the attributes, and the token's user becomes one. */
const COPY = `INSERT INTO otel_traces
  WITH toInt64OrZero(${text('time')}) AS start, ${attributes('resource', 'attributes')} AS resource,
       JSONExtract(metadata, 'events', 'Array(Tuple(name String, time Int64, attributes Map(String, String)))') AS events,
       arrayMap(item -> JSONExtractString(item, 2), JSONExtractArrayRaw(content_layout)) AS keys
  SELECT fromUnixTimestamp64Nano(start), ${text('trace_id')}, ${text('span_id')}, ${text('parent_span_id')},
         ${text('name')}, ${number('kind')}, resource['service.name'], resource,
         ${text('scope', 'name')}, ${text('scope', 'version')},
         mapUpdate(mapConcat(${attributes('attributes')}, mapFromArrays(keys, arrayResize(splitByChar('\\x1f', content_text), length(keys)))),
                   map('user.email', JSONExtractString(stamp, 'token', 'user', 'email'))),
         toInt64OrZero(${text('end_time')}) - start, ${number('status_code')},
         arrayMap(event -> fromUnixTimestamp64Nano(event.time), events), events.name, events.attributes
  FROM records SETTINGS max_partitions_per_insert_block = 0`

export async function buildExporterLayout(server) {
  await server.sql(TABLE)
  await server.sql(COPY)
  await server.sql('OPTIMIZE TABLE otel_traces FINAL SETTINGS optimize_skip_merged_partitions = 1')
  return {
    sessionsOf: (email) =>
      server.sql(`SELECT SpanAttributes['session.id'] AS id, min(Timestamp) AS started, count() FROM otel_traces
                  WHERE SpanAttributes['user.email'] = '${email}' GROUP BY id ORDER BY started DESC LIMIT 50`),
  }
}
