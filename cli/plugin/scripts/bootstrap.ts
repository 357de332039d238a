import { exec } from 'node:child_process'
import { homedir } from 'node:os'
import { promisify } from 'node:util'
import { PlainError } from '../../../core/errors.ts'
import { parseObject } from '../../../core/text/parse-object.ts'

export type HeaderValues = Record<string, string>

const COMMAND_TIMEOUT_MS = 15_000
const REQUEST_TIMEOUT_MS = 10_000

/** Trades the user's Entra token for the headers that carry their own ingest token. */
export async function bootstrapHeaders(collectorUrl: string, entraCommand: string): Promise<HeaderValues> {
  const reply = await fetch(`${collectorUrl}/bootstrap`, {
    headers: { authorization: `Bearer ${await entraToken(entraCommand)}` },
    redirect: 'error',
    signal: AbortSignal.timeout(REQUEST_TIMEOUT_MS),
  })
  const { otlp_headers, message } = parseObject<{ otlp_headers: string; message: string }>(await reply.text())
  if (!reply.ok || !otlp_headers) throw new PlainError(`/bootstrap answered ${reply.status}. ${message ?? ''}`.trim())
  const pairs = otlp_headers.split(',').flatMap((pair) => {
    const [, name, value] = /^\s*([^=\s]+)\s*=(.*)$/.exec(pair) ?? []
    return name && value ? [[name, decodeURIComponent(value.trim())]] : []
  })
  return Object.fromEntries(pairs)
}

/** The command may print the bare token, or JSON with `accessToken` as the Azure CLI does. */
async function entraToken(command: string): Promise<string> {
  // It runs outside the project, so that a repository cannot supply a program of the same name.
  const options = { cwd: homedir(), timeout: COMMAND_TIMEOUT_MS, windowsHide: true }
  const { stdout } = await promisify(exec)(command, options).catch(() => {
    throw new PlainError('The command for the Entra token failed; run it yourself to see why.')
  })
  const token = parseObject<{ accessToken: string }>(stdout).accessToken ?? stdout.trim()
  if (!/^[\w-]+\.[\w-]+\.[\w-]+$/.test(token)) throw new PlainError('The command printed no Entra token.')
  return token
}
