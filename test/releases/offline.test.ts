// What can be checked against each release without a running service.
import { createHash } from 'node:crypto'
import { readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { gunzipSync } from 'node:zlib'
import { unzipSync, zipSync } from 'fflate'
import { describe, expect, test } from 'vitest'
import { scratchDirectory } from '../support/scratch.ts'
import { buildIn, CHECKOUT } from './build.ts'
import { describeCommands, describeVariables, missingFrom, objectionsTo } from './interface.ts'
import { configFile, readReleases } from './release.ts'

const build = buildIn(CHECKOUT)
const releases = readReleases()

async function verify(file, key) {
  const { code, stdout } = await build.run(['verify', file, '--key', key, '--json'])
  return { code, ...JSON.parse(stdout) }
}

/** Changes a text in one file of a bundle and renews the archive's hash, so that only the signed parts can tell. */
function tamper(bundle, name, text) {
  const files = unzipSync(readFileSync(bundle))
  files[name] = Buffer.from(String(Buffer.from(files[name])).replace(text, 'something else'))
  const unsealed = Buffer.from(zipSync(files))
  // The hash is the archive's comment, whose length is the last field before it.
  unsealed.writeUInt16LE(64, unsealed.length - 2)
  const path = join(scratchDirectory(), 'tampered.zip')
  writeFileSync(path, Buffer.concat([unsealed, Buffer.from(createHash('sha256').update(unsealed).digest('hex'))]))
  return path
}

function unpacked(path) {
  const bytes = readFileSync(path)
  if (path.endsWith('.zip')) return Buffer.concat(Object.values(unzipSync(bytes)))
  return path.endsWith('.gz') ? gunzipSync(bytes) : bytes
}

test('the first release is locked', () => {
  expect(releases.map(({ version }) => version)).toContain('0.1.0')
})

test('an unknown setting is objected to', async () => {
  expect(await objectionsTo(build, configFile({ no_such_setting: true }))).not.toEqual([])
})

for (const release of releases) {
  describe(`release ${release.version}`, () => {
    const { file, key } = release.bundles.find((bundle) => bundle.file === 'bundle-verified.zip')

    test.each(release.bundles)('$file verifies', async (bundle) => {
      expect(await verify(release.path(bundle.file), bundle.key)).toMatchObject({ code: 0, ok: true, faults: [] })
    })

    test.each(['entries.jsonl', 'transcript.json', 'transcript.html'])(
      'a bundle with a changed %s fails',
      async (name) => {
        expect(await verify(tamper(release.path(file), name, 'Log in with'), key)).toMatchObject({ code: 1, ok: false })
      },
    )

    test('a bundle that is repacked the same way with no change verifies', async () => {
      const repacked = tamper(release.path(file), 'entries.jsonl', 'words that it does not have')
      expect(await verify(repacked, key)).toMatchObject({ code: 0, ok: true })
    })

    test('a bundle fails under another key', async () => {
      const other = release.bundles.find((bundle) => bundle.key !== key)
      const { code, faults } = await verify(release.path(file), other.key)
      expect(code).toBe(1)
      expect(faults).toContainEqual(expect.objectContaining({ kind: 'bad_signature' }))
    })

    test('no command or flag is gone', async () => {
      expect(missingFrom(await describeCommands(build), release.interface.commands)).toEqual([])
    })

    test('no variable or setting is gone', async () => {
      expect(missingFrom(describeVariables(build), release.interface.variables)).toEqual([])
      expect(await objectionsTo(build, release.path('every-setting.yaml'))).toEqual([])
    })

    test('the fixtures are small and name no path of the machine that made them', () => {
      const paths = readdirSync(release.path('.')).map(release.path)
      expect(paths.reduce((bytes, path) => bytes + readFileSync(path).length, 0)).toBeLessThan(1_500_000)
      for (const path of paths)
        expect(
          unpacked(path)
            .toString('latin1')
            .match(/(?<![\w.])\/(tmp|home|root|work|Users)\/[\w.-]+/g),
          path,
        ).toBeNull()
    })
  })
}
