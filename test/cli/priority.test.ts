import { spawn, spawnSync } from 'node:child_process'
import { readFileSync } from 'node:fs'
import { expect, onTestFinished, test, vi } from 'vitest'
import { scheduleAsIdle } from '../../cli/thread/priority.ts'

const [SCHED_OTHER, SCHED_IDLE] = [0, 5]
const policyOf = (id) => Number(readFileSync(`/proc/${id}/stat`, 'utf8').split(' ')[40])
const hasChrt = process.platform === 'linux' && !spawnSync('chrt', ['-V']).error

function sleeper() {
  const child = spawn('sleep', ['60'])
  onTestFinished(() => child.kill())
  return child.pid
}

test.skipIf(!hasChrt)('the threads named are scheduled as idle, also after one that has ended', async () => {
  const [named, other, ended] = [sleeper(), sleeper(), spawnSync('true').pid]
  await scheduleAsIdle([ended, named])
  expect([named, other].map(policyOf)).toEqual([SCHED_IDLE, SCHED_OTHER])
})

test.skipIf(process.platform !== 'linux')('without the commands, nothing changes and nothing fails', async () => {
  const named = sleeper()
  vi.stubEnv('PATH', '/nowhere')
  await scheduleAsIdle([named]).finally(() => vi.unstubAllEnvs())
  expect(policyOf(named)).toBe(SCHED_OTHER)
})
