import assert from 'node:assert/strict'
import { statSync } from 'node:fs'
import { join } from 'node:path'
import { spawnCommand, startProduct } from '../support/product.ts'
import { scratchDirectory } from '../support/scratch.ts'
import { peakMemory, timeAndMemory } from './memory.ts'
import { report, reportGrowth, whole } from './report.ts'
import { sendAll } from './sessions.ts'
import { spanSessions } from './traffic.ts'

const SESSIONS_AT_ONCE = 500

async function sendSessionsOf(product, email, count, seed) {
  const sessions = spanSessions(seed)
  for (let sent = 0; sent < count; sent += SESSIONS_AT_ONCE) {
    const length = Math.min(SESSIONS_AT_ONCE, count - sent)
    const spans = Array.from({ length }, () => sessions.next().value.spans).flat()
    for (const { attributes } of spans)
      Object.assign(attributes, { 'user.email': email, 'user.account_uuid': undefined })
    await sendAll(product, spans)
  }
}

async function succeeding(command) {
  const { code, stdout, stderr } = await command
  assert.equal(code, 0, stdout + stderr)
}

async function bundleOf(product, email, count) {
  const { id, sessions } = await product.get('/api/v1/cases', { json: { name: email, users: [email] } })
  assert.equal(sessions, count)
  // A restart, so that the memory of earlier work does not hide that of this bundle.
  await product.stop()
  await product.start()
  const file = join(scratchDirectory(), 'case.zip')
  const making = await timeAndMemory(product, () => succeeding(product.run('cases', 'bundle', id, '-o', file)))
  const { current } = await product.get('/api/v1/public-keys')
  const [startedAt, command] = [performance.now(), spawnCommand(['verify', file, '--key', current])]
  const { mb } = await peakMemory({ mb: command }, succeeding(command.ended))
  return { making, checking: { ms: performance.now() - startedAt, mb }, bytes: statSync(file).size }
}

export async function cases({ isQuick }) {
  const [few, many] = isQuick ? [50, 500] : [500, 5000]
  const product = await startProduct()
  try {
    await sendSessionsOf(product, 'few@bench.example', few, 1)
    await sendSessionsOf(product, 'many@bench.example', many, 2)
    const small = await bundleOf(product, 'few@bench.example', few)
    const large = await bundleOf(product, 'many@bench.example', many)
    reportGrowth(`A case's bundle of ${whole(many)} sessions, beside ${few}`, small.making, large.making, {
      memory: 1.5,
    })
    reportGrowth('Checking it', small.checking, large.checking, { memory: 1.5 })
    report('Its size', `${whole(large.bytes / 1e6)} MB`)

    const erasing = await timeAndMemory(product, async () => {
      const { erased } = await product.get('/api/v1/redactions', {
        json: { user: 'many@bench.example', reason: 'Benchmark' },
      })
      assert.equal(erased.length, many)
    })
    report(`Erasing a person with ${whole(many)} sessions`, `${whole(erasing.ms)} ms, ${whole(erasing.mb)} MB`)
  } finally {
    await product.kill()
  }
}
