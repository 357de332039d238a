import { execFileSync } from 'node:child_process'
import { readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { scratchDirectory } from '../support/scratch.ts'
import { clockShiftedBy } from './build.ts'

export const RELEASES_DIRECTORY = fileURLToPath(new URL('.', import.meta.url))

/** Sessions that start this far into the tests' day, or later, are outside every list that a release answered. */
export const LATER_SECONDS = 7200

export function configFile(config) {
  const path = join(scratchDirectory(), 'config.yaml')
  writeFileSync(path, JSON.stringify(config))
  return path
}

/** The settings that a release's data is opened with. They name no retention period, so the data never ages out. */
export const openingSettings = () => ({
  AUDIT_TRUST_PROXY: '127.0.0.1',
  AUDIT_CONFIG: configFile({ metadata_attributes: ['team.name'], bootstrap: { allow_anonymous: true } }),
})

/** Sets a build's clock to an hour after the fixtures were made, so that no result depends on today's date. */
export const clockJustAfter = ({ feed }) =>
  clockShiftedBy((Date.parse(feed.until) + 3_600_000 - Date.now()) / 86_400_000)

/** The status of a GET, and its body if it succeeded. The wording of an error is free to change. */
export async function ask(service, path, token) {
  const reply = await service.request(path, { token })
  const body = await reply.json()
  return { status: reply.status, ...(reply.ok && { body }) }
}

/** The fixtures of every release, each read from its folder. */
export function readReleases() {
  const folders = readdirSync(RELEASES_DIRECTORY, { withFileTypes: true }).filter((entry) => entry.isDirectory())
  return folders.map(({ name: version }) => {
    const path = (file) => join(RELEASES_DIRECTORY, version, file)
    const read = (name) => JSON.parse(readFileSync(path(`${name}.json`), 'utf8'))
    const parts = ['answers', 'requests', 'journal', 'openapi', 'interface'].map((name) => [name, read(name)])
    function unpackDataDirectory() {
      const directory = scratchDirectory()
      execFileSync('tar', ['-xzf', path('data-directory.tar.gz'), '-C', directory])
      return directory
    }
    return { version, path, unpackDataDirectory, ...read('release'), ...Object.fromEntries(parts) }
  })
}
