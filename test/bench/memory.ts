import { execFile } from 'node:child_process'
import { promisify } from 'node:util'

/** The highest resident memory of each process during `work`, in megabytes. */
export async function peakMemory(processes, work) {
  const peaks = Object.fromEntries(Object.keys(processes).map((name) => [name, 0]))
  async function sample() {
    for (const [name, { child }] of Object.entries(processes)) {
      const { stdout } = await promisify(execFile)('ps', ['-o', 'rss=', '-p', child.pid]).catch(() => ({ stdout: 0 }))
      peaks[name] = Math.max(peaks[name], (Number(stdout) * 1024) / 1e6)
    }
  }
  const timer = setInterval(sample, 500)
  await work.finally(() => clearInterval(timer))
  return peaks
}
