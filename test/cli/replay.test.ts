import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { runCommand, startProduct } from '../support/product.ts'
import { scratchDirectory } from '../support/scratch.ts'
import { officeSession } from '../support/sessions.ts'

let product = null
beforeAll(async () => {
  product = await startProduct()
})
afterAll(() => product.kill())

function saved(text) {
  const path = join(scratchDirectory(), 'exports.jsonl')
  writeFileSync(path, text)
  return path
}

test('spans and logs arrive once, however often the file is replayed, and a bad line costs only itself', async () => {
  const session = officeSession()
  const turn = session.turn()
  const lines = [turn.tool({ tool_name: 'a' }), session.log('other_event', {}), { unrelated: true }, turn.query({})]
  const file = saved(`${lines.map((line) => JSON.stringify(line)).join('\n')}\n{"resourceSpans":[`)
  const [first, second] = [await product.run('replay', file, '--json'), await product.run('replay', file)]
  expect(first.code).toBe(1)
  expect(JSON.parse(first.stdout)).toMatchObject({ sent: 3, skipped: [{ line: 3 }, { line: 5 }] })
  expect(second.stdout).toContain('Line 5: Skipped, because it is cut short.')
  await product.settle()
  expect((await product.recordEvents()).map(({ type }) => type)).toEqual(['tool_call', 'other', 'prompt'])
})

test('a missing file and a wrong token are one sentence each', async () => {
  expect((await product.run('replay', 'absent.json')).stderr).toBe('The file absent.json cannot be read (ENOENT).\n')
  const file = saved(JSON.stringify(officeSession().turn().query({}), null, 2))
  const refused = await runCommand(['replay', file], { ...product.env, AUDIT_INGEST_TOKEN: 'wrong' })
  expect(refused.stderr).toMatch(/^The collector answered 401\. .*\n$/)
})
