import { execFileSync } from 'node:child_process'
import { constants, setPriority } from 'node:os'
import { removeDirectory, scratchDirectory } from './scratch.ts'

/** End-to-end tests run the built command, so it must match the source. */
export default function setup() {
  execFileSync(process.execPath, ['build.mjs'], { stdio: 'inherit' })
  // The product lowers the priority of its background threads, which the other tests would then starve.
  setPriority(constants.priority.PRIORITY_LOW)
  const scratch = scratchDirectory()
  process.env.AUDIT_TEST_SCRATCH = scratch
  return () => removeDirectory(scratch)
}
