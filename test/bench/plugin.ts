// What the spool hook adds to a tool call, which fires three events. The agent waits for each.
import { execFileSync } from 'node:child_process'
import { writeFileSync } from 'node:fs'
import { loadavg } from 'node:os'
import { join } from 'node:path'
import { SPOOL_LIMITS } from '../../cli/plugin/scripts/spool.ts'
import { developerMachine, startHookReceiver } from '../support/plugin.ts'
import { percentile, report, whole } from './report.ts'

const EVENTS = ['PreToolUse', 'PostToolUse', 'PostToolBatch']
const CALLS = 20

async function measure(what, fire) {
  const times = []
  for (let call = 0; call < CALLS; call++) {
    const start = performance.now()
    for (const name of EVENTS) await fire({ hook_event_name: name, session_id: 's', tool_response: 'x'.repeat(4096) })
    times.push(performance.now() - start)
  }
  const figures = `median ${whole(percentile(times, 0.5))} ms, slowest ${whole(percentile(times, 1))} ms`
  report(what, `${figures} a tool call`, `load ${loadavg()[0].toFixed(1)}`)
}

export async function plugin() {
  const receiver = await startHookReceiver()
  const machine = developerMachine(receiver.url)
  try {
    await measure('Node starting and doing nothing', () => execFileSync(process.execPath, ['-e', ''], { env: {} }))
    await measure('the collector answers', machine.hook)
    receiver.answer = () => undefined
    await measure('the collector hangs', machine.hook)
    for (let n = 0; n < SPOOL_LIMITS.events - 500; n++)
      writeFileSync(join(machine.stateFolder, 'spool', `${Date.now()}.${crypto.randomUUID()}.2.json`), '{}')
    await measure('it hangs, and the spool is nearly full', machine.hook)
  } finally {
    machine.stopSender()
    receiver.close()
  }
}
