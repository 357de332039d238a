import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { errorCode, PlainError } from '../../core/errors.ts'
import { parseObject } from '../../core/text/parse-object.ts'
import { PLUGIN_NAME } from './choices.ts'

/** Only some choices write these, so an earlier run may have left them. */
const SCRIPTS = ['hook.cjs', 'send.cjs', 'headers.cjs', 'config.json']

export function writeFolder(folder: string, files: Record<string, string>): void {
  try {
    if (!mayWrite(folder)) throw new PlainError(`The folder ${folder} holds something else; name a new or empty one.`)
    for (const name of SCRIPTS) rmSync(join(folder, 'scripts', name), { force: true })
    for (const [path, text] of Object.entries(files)) {
      mkdirSync(dirname(join(folder, path)), { recursive: true })
      writeFileSync(join(folder, path), text)
    }
  } catch (error) {
    if (!errorCode(error)) throw error
    throw new PlainError(`The folder ${folder} could not be written (${errorCode(error)}).`)
  }
}

function mayWrite(folder: string): boolean {
  if (!existsSync(folder) || readdirSync(folder).every((name) => name === '.git')) return true
  const manifest = join(folder, '.claude-plugin/plugin.json')
  return existsSync(manifest) && parseObject<{ name: string }>(readFileSync(manifest, 'utf8')).name === PLUGIN_NAME
}
