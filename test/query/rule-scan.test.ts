import { parse } from 'csv-parse/sync'
import { expect, onTestFinished, test } from 'vitest'
import { startProduct } from '../support/product.ts'
import { configFile } from '../support/service.ts'
import { officeSession } from '../support/sessions.ts'

test('a new rule is run over the past once for each turn, and several terms narrow a search', async () => {
  const product = await startProduct()
  onTestFinished(product.kill)
  const [both, one, erased] = [officeSession(), officeSession(), officeSession()]
  const turn = both.turn()
  const long = `=${'x'.repeat(32_764)}😀${'y'.repeat(40_000)}`
  await product.send([
    turn.query({ 'user.message': 'About PROJECT\u00a0Osprey' }),
    turn.tool({ 'tool.input': 'project osprey draft', 'tool.output': long }),
    one.turn().query({ 'user.message': 'Project Ospreys' }),
    erased.turn().query({ 'user.message': 'Project Osprey' }),
  ])
  await product.get('/api/v1/redactions', { json: { session_id: erased.id, reason: 'Asked.' } })
  const search = async (query) => (await product.all(`/api/v1/sessions?${query}`)).map(({ session_id }) => session_id)
  expect(await search('q=about&q=draft')).toEqual([both.id])
  expect(await search('q=osprey&not_q=draft')).toEqual([one.id])
  expect(
    (await product.request('/api/v1/sessions?not_q=x', { token: await product.keyWith('sessions:read') })).status,
  ).toBe(403)

  const csv = await (await product.request(`/api/v1/sessions/${both.id}?format=csv`)).text()
  const rows = parse(csv, { columns: true, bom: true }).filter(({ output }) => output)
  expect(rows.map(({ output, continued }) => [output.length <= 32_767, continued])).toEqual([
    [true, 'false'],
    [true, 'true'],
    [true, 'true'],
  ])
  expect(rows.map(({ output }) => output).join('')).toBe(`'${long}`)

  await product.stop()
  product.env.AUDIT_CONFIG = configFile({ detections: { custom: [{ name: 'osprey', keywords: ['Project Osprey'] }] } })
  await product.start()
  expect(await product.run('rules', 'scan', 'osprey')).toMatchObject({ code: 0, stdout: 'Done. New findings: 1.\n' })
  expect(await product.run('rules', 'scan', 'osprey')).toMatchObject({ code: 0, stdout: 'Done. New findings: 0.\n' })
  expect(await product.run('rules', 'scan', 'other')).toMatchObject({ code: 1 })
  expect(await product.all('/api/v1/findings')).toMatchObject([
    { rule: 'osprey', session_id: both.id, turn_id: turn.id },
  ])
  expect(await product.get('/api/v1/integrity')).toMatchObject({ faults: [] })
})
