import { accessSync, constants } from 'node:fs'
import { delimiter, join } from 'node:path'
import { describe, test } from 'vitest'

const OTHER_NAMES = { chromium: ['chromium-browser', 'google-chrome'] }
// Daemons live here, and an ordinary user's PATH leaves them out.
const SYSTEM_DIRECTORIES = ['/usr/local/sbin', '/usr/sbin', '/sbin', '/usr/share/zookeeper/bin']

function isExecutable(path) {
  try {
    accessSync(path, constants.X_OK)
    return true
  } catch {
    return false
  }
}

/** Where a program is installed, or undefined. */
export function toolPath(name) {
  const directories = [...(process.env.PATH ?? '').split(delimiter).filter(Boolean), ...SYSTEM_DIRECTORIES]
  return [name, ...(OTHER_NAMES[name] ?? [])]
    .flatMap((file) => directories.map((directory) => join(directory, file)))
    .find(isExecutable)
}

/** A suite that needs a program, or a list of them. Without one it skips, or fails if AUDIT_TEST_REQUIRE_TOOLS=1. */
export function describeWithTool(name, title, body) {
  const missing = [name].flat().filter((tool) => !toolPath(tool))
  if (missing.length === 0) return describe(title, body)
  const message = `${missing.join(' and ')} must be installed to run "${title}"`
  return describe(title, () => {
    test(`needs ${missing.join(' and ')}`, ({ skip }) => {
      if (process.env.AUDIT_TEST_REQUIRE_TOOLS === '1') throw new Error(message)
      console.warn(`Skipped: ${message}.`)
      skip(message)
    })
  })
}
