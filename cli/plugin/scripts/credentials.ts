import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { PlainError } from '../../../core/errors.ts'
import { parseObject } from '../../../core/text/parse-object.ts'
import { TOKEN_VARIABLE } from '../telemetry.ts'
import { bootstrapHeaders, type HeaderValues } from './bootstrap.ts'
import type { Config } from './config.ts'
import { writePrivateFile } from './private-file.ts'

interface Saved {
  headers: HeaderValues
  askedAt: number
  /** Why the last attempt failed, for the user to read. */
  problem: string
}

const RENEW_MS = 60 * 60 * 1000
const RETRY_MS = 60 * 1000

const savedPath = (stateFolder: string): string => join(stateFolder, 'credentials.json')

/** The user's own token if one was ever issued, and otherwise the shared one, so that signing out loses no record. */
export async function credentials(config: Config, stateFolder: string, now: number): Promise<HeaderValues> {
  const { collectorUrl, entraCommand } = config
  if (!entraCommand) return sharedHeaders()
  let saved = readSaved(stateFolder)
  if (Math.abs(now - (saved.askedAt ?? 0)) > (saved.problem ? RETRY_MS : RENEW_MS)) {
    saved = await bootstrapHeaders(collectorUrl, entraCommand).then(
      (headers) => ({ headers, askedAt: now }),
      (error: unknown) => ({ ...readSaved(stateFolder), askedAt: now, problem: describe(error) }),
    )
    save(stateFolder, saved)
  }
  return saved.headers ?? sharedHeaders()
}

/** Drops a token that the collector no longer accepts. */
export function forgetCredentials(stateFolder: string): void {
  const { headers, askedAt } = readSaved(stateFolder)
  if (headers) save(stateFolder, { askedAt, problem: "The collector refused the user's token." })
}

export function credentialsProblem(stateFolder: string): string | undefined {
  return readSaved(stateFolder).problem
}

function sharedHeaders(): HeaderValues {
  const token = process.env[TOKEN_VARIABLE]
  return token ? { Authorization: `Bearer ${token}` } : {}
}

function readSaved(stateFolder: string): Partial<Saved> {
  try {
    return parseObject<Saved>(readFileSync(savedPath(stateFolder), 'utf8'))
  } catch {
    // The file is missing, or belongs to root after a run under sudo. Either way, a new token can be asked for.
    return {}
  }
}

function save(stateFolder: string, saved: Partial<Saved>): void {
  try {
    writePrivateFile(savedPath(stateFolder), JSON.stringify(saved))
  } catch {
    // The token still serves for this request, and the next asks again.
  }
}

/** A library's message could quote the token, so only our own are kept. */
function describe(error: unknown): string {
  return error instanceof PlainError ? error.message : '/bootstrap could not be reached.'
}
