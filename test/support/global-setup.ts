import { execFileSync } from 'node:child_process'
import { removeDirectory, scratchDirectory } from './scratch.ts'

/** End-to-end tests run the built command, so it must match the source. */
export default function setup() {
  execFileSync(process.execPath, ['build.mjs'], { stdio: 'inherit' })
  const scratch = scratchDirectory()
  process.env.AUDIT_TEST_SCRATCH = scratch
  return () => removeDirectory(scratch)
}
