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
  const timer = setInterval(sample, 200)
  await Promise.all([sample(), work]).finally(() => clearInterval(timer))
  await sample()
  return peaks
}

/** How long `work` takes in milliseconds, and the highest resident memory of the product meanwhile in megabytes. */
export async function timeAndMemory(product, work) {
  let ms = 0
  const startedAt = performance.now()
  const working = work().then(() => {
    ms = performance.now() - startedAt
  })
  const { mb } = await peakMemory({ mb: product.process }, working)
  return { ms, mb }
}
