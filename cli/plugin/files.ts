import { createHash } from 'node:crypto'
import { readFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { VERSION } from '../../core/version.ts'
import { type Choices, PLUGIN_NAME } from './choices.ts'
import { hooksFile } from './hooks.ts'
import type { Config } from './scripts/config.ts'

const DESCRIPTION = "Sends prompts, tool calls and replies to your organisation's audit collector."
const MANIFEST_FOLDERS = ['.claude-plugin', '.codebuddy-plugin']

/** The text of each file, by its path in the folder. The folder is both the plugin and a marketplace that offers it. */
export function pluginFiles(choices: Choices): Record<string, string> {
  const files: Record<string, string> = { 'hooks/hooks.json': json(hooksFile(choices)), ...scripts(choices) }
  // An installed copy is replaced only when the version changes, so the version follows the contents.
  const version = `${VERSION}-c${createHash('sha256').update(json(files)).digest('hex').slice(0, 8)}`
  const about = { name: PLUGIN_NAME, description: DESCRIPTION }
  const author = { name: 'Agent audit' }
  for (const folder of MANIFEST_FOLDERS) {
    files[`${folder}/plugin.json`] = json({ ...about, version, author })
    files[`${folder}/marketplace.json`] = json({ ...about, owner: author, plugins: [{ ...about, source: './' }] })
  }
  return files
}

function scripts({ spool, collectorUrl, entraCommand }: Choices): Record<string, string> {
  const names = [...(spool ? ['hook', 'send'] : []), ...(entraCommand ? ['headers'] : [])]
  if (names.length === 0) return {}
  const { resolve } = createRequire(import.meta.url)
  const built = names.map((name) => [`scripts/${name}.cjs`, readFileSync(resolve(`#dist/plugin/${name}.cjs`), 'utf8')])
  return { ...Object.fromEntries(built), 'scripts/config.json': json({ collectorUrl, entraCommand } satisfies Config) }
}

function json(value: object): string {
  return `${JSON.stringify(value, null, 2)}\n`
}
