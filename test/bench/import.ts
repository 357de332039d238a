import assert from 'node:assert/strict'
import { createReadStream, createWriteStream, statSync } from 'node:fs'
import { join } from 'node:path'
import { pipeline } from 'node:stream/promises'
import { parse } from 'csv-parse'
import { Random } from '../../cli/demo/random.ts'
import { startProduct } from '../support/product.ts'
import { scratchDirectory } from '../support/scratch.ts'
import { timeAndMemory } from './memory.ts'
import { report, reportRatio, whole } from './report.ts'

/** A gateway's log of 5,000 people, with every cell quoted as Excel and PowerShell write them. */
async function writeLog(megabytes) {
  const [file, random] = [join(scratchDirectory(), 'gateway.csv'), new Random(megabytes)]
  function* lines() {
    yield 'time,user_id,email,name,ip,user_agent,request_id\n'
    for (let [bytes, at] = [0, Date.UTC(2026, 0, megabytes)]; bytes < megabytes * 1e6; ) {
      const text = random.several(1000, () => {
        const person = random.between(0, 4999)
        at += random.between(1, 200)
        const who = [
          `u${person}`,
          `person${person}@demo.example`,
          `Person ${person}`,
          `198.18.${person >> 8}.${person & 255}`,
        ]
        return `"${[new Date(at).toISOString(), ...who, 'claude-excel/1.4.2', `req_${random.hex(24)}`].join('","')}"\n`
      })
      bytes += text.join('').length
      yield text.join('')
    }
  }
  await pipeline(lines, createWriteStream(file))
  return file
}

async function measure(megabytes) {
  const [file, product] = [await writeLog(megabytes), await startProduct()]
  try {
    const startedAt = performance.now()
    let rows = -1
    for await (const _ of createReadStream(file).pipe(parse())) rows++
    const parserMs = performance.now() - startedAt
    const measured = await timeAndMemory(product, async () => {
      const upload = { method: 'POST', body: createReadStream(file), duplex: 'half' }
      assert.equal((await product.get('/api/v1/identity-logs', upload)).imported, rows)
    })
    return { ...measured, parserMs, rate: statSync(file).size / 1000 / measured.ms }
  } finally {
    await product.kill()
  }
}

export async function importLog({ isQuick }) {
  const megabytes = isQuick ? 30 : 100
  const [small, large] = [await measure(10), await measure(megabytes)]
  const times = `${whole(large.ms)} ms, ${large.rate.toFixed(1)} MB/s; the parser alone ${whole(large.parserMs)} ms`
  reportRatio(`Importing ${megabytes} MB`, times, large.parserMs / large.ms, { atLeast: 0.25 })
  report('Its memory', `${whole(large.mb)} MB, beside ${whole(small.mb)} MB for 10 MB`)
}
