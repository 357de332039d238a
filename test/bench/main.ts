// npm run bench [-- name ...] [--seconds N] [--spans N]
import { cpus, totalmem } from 'node:os'
import { parseArgs } from 'node:util'
import { removeDirectory, scratchDirectory } from '../support/scratch.ts'
import { attribution } from './attribution.ts'
import { batches } from './batches.ts'
import { busy } from './busy.ts'
import { ingest } from './ingest.ts'
import { scale } from './scale.ts'

const BENCHMARKS = { ingest, busy, batches, scale, attribution }

const { values, positionals } = parseArgs({
  options: { seconds: { type: 'string', default: '60' }, spans: { type: 'string', default: '5000000' } },
  allowPositionals: true,
})
const unknown = positionals.find((name) => !(name in BENCHMARKS))
if (unknown) throw new Error(`There is no benchmark ${unknown}; choose from ${Object.keys(BENCHMARKS).join(', ')}.`)

console.log(`${cpus().length} × ${cpus()[0].model}, ${Math.round(totalmem() / 2 ** 30)} GiB, Node ${process.version}`)
process.env.AUDIT_TEST_SCRATCH = scratchDirectory()
try {
  for (const [name, run] of Object.entries(BENCHMARKS)) {
    if (positionals.length > 0 && !positionals.includes(name)) continue
    console.log(`\n${name}`)
    await run({ seconds: Number(values.seconds), spans: Number(values.spans) })
  }
} finally {
  removeDirectory(process.env.AUDIT_TEST_SCRATCH)
}
