import { chmodSync, mkdirSync, readFileSync } from 'node:fs'
import { homedir } from 'node:os'
import { join } from 'node:path'

/** The file `config.json`, which lies beside the scripts. */
export interface Config {
  collectorUrl: string
  entraCommand?: string
}

export function readConfig(scriptsFolder: string): Config {
  return JSON.parse(readFileSync(join(scriptsFolder, 'config.json'), 'utf8'))
}

/**
 * Makes the folder for the spool and the user's token, which only its owner can enter. Each collector has its own, so
 * that neither is ever sent to another.
 */
export function openStateFolder({ collectorUrl }: Config): string {
  const folder = join(homedir(), '.agent-audit', encodeURIComponent(collectorUrl))
  mkdirSync(join(folder, 'spool'), { recursive: true, mode: 0o700 })
  chmodSync(folder, 0o700)
  return folder
}
