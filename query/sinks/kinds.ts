import type { ConfigFile } from '../../core/settings/config-file.ts'
import type { SinkConfig } from '../../core/settings/sinks-config.ts'
import { poster } from './http.ts'
import { elasticsearchSink } from './kinds/elasticsearch.ts'
import { otlpSink } from './kinds/otlp.ts'
import { sentinelSink } from './kinds/sentinel.ts'
import { splunkSink } from './kinds/splunk.ts'
import { syslogSink } from './kinds/syslog.ts'
import type { Sink } from './sink.ts'

export function createSink(config: SinkConfig, file: Pick<ConfigFile, 'directory'>): Sink {
  switch (config.type) {
    case 'splunk':
      return splunkSink(config, poster(config, file))
    case 'sentinel':
      return sentinelSink(config, poster(config, file))
    case 'elasticsearch':
    case 'opensearch':
      return elasticsearchSink(config, poster(config, file))
    case 'otlp':
      return otlpSink(config, poster(config, file))
    case 'syslog':
      return syslogSink(config, file)
  }
}
