import { spawnSync } from 'node:child_process'
import { cpSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { dirname, join, resolve } from 'node:path'
import { expect, test } from 'vitest'
import { scratchDirectory } from '../support/scratch.ts'

const foldersOf = (top) =>
  readdirSync(top, { withFileTypes: true }).flatMap((item) => (item.isDirectory() ? [item.name] : []))

/** The rows of a folder's table in the architecture page, each with the folders that it names. */
function documentedLayers(top) {
  const table = readFileSync('docs/architecture.md', 'utf8').split(`| In \`${top}/\` |`)[1].split('\n\n')[0]
  return table.split('\n').map((row) => [...(row.split('|')[1] ?? '').matchAll(/`(\w+)\/`/g)].map(([, name]) => name))
}

test.each(['core', 'query'])('in %s, the linter allows just the imports that the documented layers allow', (top) => {
  const [root, folders, layers] = [scratchDirectory(), foldersOf(top), documentedLayers(top)]
  expect(layers.flat().sort()).toEqual(folders.toSorted())
  const layerOf = (folder) => layers.findIndex((names) => names.includes(folder))
  const pairs = folders.flatMap((from) => folders.filter((to) => to !== from).map((to) => [from, to]))
  const fileOf = ([from, to]) => `${top}/${from}/to-${to}.ts`

  for (const name of ['biome.json', '.gitignore']) cpSync(name, join(root, name))
  for (const pair of pairs) {
    mkdirSync(dirname(join(root, fileOf(pair))), { recursive: true })
    writeFileSync(join(root, fileOf(pair)), `import type { A } from '../${pair[1]}/a.ts'\nexport type B = A\n`)
  }
  const lint = ['lint', '--reporter=github', '--max-diagnostics=none', '.']
  const { stdout } = spawnSync(resolve('node_modules/.bin/biome'), lint, { cwd: root, encoding: 'utf8' })
  const refused = [...stdout.matchAll(/noRestrictedImports,file=.*?((?:core|query)\/\w+\/to-\w+\.ts)/g)].map(
    ([, file]) => file,
  )
  expect(refused.sort()).toEqual(
    pairs
      .filter(([from, to]) => layerOf(to) >= layerOf(from))
      .map(fileOf)
      .sort(),
  )
})
