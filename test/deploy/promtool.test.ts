import { spawnSync } from 'node:child_process'
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { exampleIn } from '../support/examples.ts'
import { scratchDirectory } from '../support/scratch.ts'
import { useService } from '../support/service.ts'
import { officeSession } from '../support/sessions.ts'
import { describeWithTool, toolPath } from '../support/tools.ts'

describeWithTool('promtool', 'the metrics', () => {
  const service = useService()

  test('parse, and ours follow the conventions of Prometheus', async () => {
    await service.send([officeSession().turn().query({})])
    const input = await (await service.request('/metrics')).text()
    for (const name of ['audit_journal_', 'audit_ledger_']) expect(input).toContain(name)
    const { stderr } = spawnSync(toolPath('promtool'), ['check', 'metrics'], { input, env: {}, encoding: 'utf8' })
    // prom-client names the nodejs_ metrics.
    expect(stderr.split('\n').filter((line) => line && !line.startsWith('nodejs_'))).toEqual([])
  })

  test('the documented alerts are valid', () => {
    const file = join(scratchDirectory(), 'rules.yaml')
    writeFileSync(file, exampleIn('docs/operations.md', 'yaml'))
    const { stdout } = spawnSync(toolPath('promtool'), ['check', 'rules', file], { env: {}, encoding: 'utf8' })
    expect(stdout).toContain('SUCCESS: 2 rules found')
  })
})
