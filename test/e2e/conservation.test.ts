import { rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { expect, onTestFinished, test } from 'vitest'
import { Random } from '../../cli/demo/random.ts'
import { startClickhouse } from '../support/clickhouse-server.ts'
import { expectEachOnce, startLoad } from '../support/load.ts'
import { startProduct } from '../support/product.ts'
import { startReceiver } from '../support/receivers.ts'
import { scratchDirectory } from '../support/scratch.ts'
import { configFile } from '../support/service.ts'

test('through every kind of fault, what was acknowledged, stored and exported is the same, and verifies', async () => {
  const random = new Random(11)
  const [server, receiver] = await Promise.all([startClickhouse(), startReceiver('elasticsearch')])
  const faultFile = join(scratchDirectory(), 'fault')
  const product = await startProduct({
    AUDIT_CLICKHOUSE_URL: server.url(),
    AUDIT_CONFIG: configFile({ sinks: [receiver.sink] }),
    NODE_OPTIONS: `--require "${fileURLToPath(new URL('../support/failing-disk.cjs', import.meta.url))}"`,
    FAULT_FILE: faultFile,
  })
  const load = startLoad([product], { resendShare: 0.1 })
  onTestFinished(() => Promise.all([load.abandon(), product.kill(), server.kill(), receiver.close()]))

  const failDisk = (fault) => async () => {
    const before = load.refusals()
    writeFileSync(faultFile, fault)
    await expect.poll(load.refusals).toBeGreaterThan(before + 10)
    rmSync(faultFile)
  }
  const faults = [
    failDisk('writeSync ENOSPC'),
    failDisk('writeSync EIO'),
    failDisk('fdatasyncSync EIO'),
    () => product.kill().then(product.start),
    async function deathInTheMiddleOfAWrite() {
      writeFileSync(faultFile, 'writeSync SIGKILL')
      await expect.poll(() => product.process.child.signalCode).toBe('SIGKILL')
      rmSync(faultFile)
      await product.start()
      await expect.poll(() => product.process.output.stderr).toContain('unfinished write')
    },
    async function outage() {
      await server.kill()
      await load.acknowledges(random.between(50, 150))
      await server.start()
    },
    async function deadSink() {
      const before = receiver.faults
      receiver.faultRate = 1
      await expect.poll(() => receiver.faults).toBeGreaterThanOrEqual(before + 3)
      receiver.faultRate = 0
    },
  ]
  // In pairs, so that faults also overlap. Each pair has at most one that restarts the product or fails its disk.
  const shuffled = (list) =>
    list
      .map((item) => [random.fraction(), item])
      .sort(([a], [b]) => a - b)
      .map(([, item]) => item)
  const [own, outside] = [shuffled(faults.slice(0, 5)), faults.slice(5)]
  for (const [index, fault] of own.entries()) {
    await load.acknowledges(random.between(40, 200))
    await Promise.all([fault(), outside[index % 3]?.()])
  }

  const acknowledged = await load.stop()
  const stored = await expectEachOnce(product, acknowledged)
  expect(stored.toSorted()).toEqual([...acknowledged].sort())
  const exported = () =>
    [...receiver.taken.values()]
      .filter(({ agent_audit }) => agent_audit.type === 'tool_call')
      .map(({ span }) => span.id)
  await expect.poll(() => exported().length).toBe(stored.length)
  expect(exported().sort()).toEqual(stored.toSorted())
  // No fault touched an acknowledged record, so none may be reported as damage.
  expect((await product.events('?type=admin')).map(({ action }) => action)).not.toContain('journal_damaged')
  expect(await product.run('verify')).toMatchObject({ code: 0 })
})
