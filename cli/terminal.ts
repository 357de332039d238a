import { once } from 'node:events'
import type { Settings } from '../core/settings/environment.ts'
import { type SecretName, type Secrets, secretPath } from '../core/settings/secrets.ts'

const VARIABLES: Record<SecretName, string> = {
  ingestToken: 'AUDIT_INGEST_TOKEN',
  adminToken: 'AUDIT_ADMIN_TOKEN',
  secret: 'AUDIT_SECRET',
}

// Control characters other than tab and line feed, and the marks that reorder text.
const UNSAFE = /(?![\t\n])[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu

/**
 * Escapes the characters that could control a terminal. It uses JSON's escapes, so JSON output stays valid and keeps
 * its meaning.
 */
export function printable(text: string): string {
  return text.replaceAll('\r\n', '\n').replace(UNSAFE, (c) => `\\u${c.charCodeAt(0).toString(16).padStart(4, '0')}`)
}

export async function write(text: string): Promise<void> {
  if (!process.stdout.write(printable(text))) await once(process.stdout, 'drain')
}

export function writeJson(value: unknown): Promise<void> {
  return write(`${JSON.stringify(value, null, 2)}\n`)
}

/**
 * Shows the secret only on a terminal. Other output often ends up in logs, so it gets the secret's location instead.
 */
export function secretForDisplay(settings: Settings, secrets: Secrets, name: SecretName): string {
  if (process.stdout.isTTY) return secrets[name]
  return settings.givenSecrets[name]
    ? `<the value of ${VARIABLES[name]}>`
    : `<the token in ${secretPath(settings.dataDir, name)}>`
}

export function cell(value: string | number | null): string {
  return printable(String(value ?? '-')).replace(/[\t\n]/g, ' ')
}

/** Aligned columns under a header row. */
export function table(header: string[], rows: (string | number | null)[][]): string {
  const lines = [header, ...rows.map((row) => row.map(cell))]
  const widths = header.map((_, column) => lines.reduce((width, line) => Math.max(width, line[column]?.length ?? 0), 0))
  const align = (line: string[]): string => line.map((text, column) => text.padEnd(widths[column] ?? 0)).join('  ')
  return lines.map((line) => `${align(line).trimEnd()}\n`).join('')
}

export function shortTime(time: string | null): string | null {
  return time?.slice(0, 16).replace('T', ' ') ?? null
}
