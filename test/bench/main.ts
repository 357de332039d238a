// npm run bench [-- name ...] [--quick] [--seconds N] [--spans N]
import { cpus, totalmem } from 'node:os'
import { parseArgs } from 'node:util'
import { removeDirectory, scratchDirectory } from '../support/scratch.ts'
import { attribution } from './attribution.ts'
import { batches } from './batches.ts'
import { busy } from './busy.ts'
import { cases } from './cases.ts'
import { connector } from './connector.ts'
import { crowds } from './crowds.ts'
import { disk } from './disk.ts'
import { falseAlarms } from './false-alarms.ts'
import { importLog } from './import.ts'
import { ingest } from './ingest.ts'
import { longSession } from './long-session.ts'
import { office } from './office.ts'
import { overview } from './overview.ts'
import { plugin } from './plugin.ts'
import { scale } from './scale.ts'
import { search } from './search.ts'
import { supervision } from './supervision.ts'

const DAILY = { ingest, busy, office, 'long-session': longSession, import: importLog, overview, crowds, supervision }
const BENCHMARKS = {
  ...DAILY,
  batches,
  disk,
  search,
  'false-alarms': falseAlarms,
  scale,
  attribution,
  plugin,
  connector,
  cases,
}

const { values, positionals } = parseArgs({
  options: { quick: { type: 'boolean' }, seconds: { type: 'string' }, spans: { type: 'string', default: '5000000' } },
  allowPositionals: true,
})
const unknown = positionals.find((name) => !(name in BENCHMARKS))
if (unknown) throw new Error(`There is no benchmark ${unknown}; choose from ${Object.keys(BENCHMARKS).join(', ')}.`)

console.log(`${cpus().length} × ${cpus()[0].model}, ${Math.round(totalmem() / 2 ** 30)} GiB, Node ${process.version}`)
process.env.AUDIT_TEST_SCRATCH = scratchDirectory()
try {
  for (const [name, run] of Object.entries(BENCHMARKS)) {
    if (positionals.length > 0 ? !positionals.includes(name) : values.quick && !(name in DAILY)) continue
    console.log(`\n${name}`)
    await run({
      isQuick: values.quick,
      seconds: Number(values.seconds ?? (values.quick ? 15 : 60)),
      spans: Number(values.spans),
    })
  }
} finally {
  removeDirectory(process.env.AUDIT_TEST_SCRATCH)
}
