// A real ClickHouse server, from the library that chdb ships. It serves until its standard input closes.
// It can crash when a peer resets a native connection, as a LIMIT across shards makes one do.
import { libchdbPath } from 'chdb/libchdb'
import { DataType, load, open } from 'ffi-rs'

// `table` is standard input. Node gives a child a socket for that, which cannot be opened as /dev/stdin.
const input = ['--structure=line String', '--input-format=LineAsString', '--file=-']
const serve = `SYSTEM START LISTEN HTTP; SYSTEM START LISTEN TCP; SELECT count() FROM table`
const argv = ['clickhouse', '--listen_host=127.0.0.1', ...input, ...process.argv.slice(2), `--query=${serve}`]

open({ library: 'chdb', path: libchdbPath() })
load({
  library: 'chdb',
  funcName: 'chdb_query_cmdline',
  retType: DataType.External,
  paramsType: [DataType.I32, DataType.StringArray],
  paramsValue: [argv.length, argv],
})
