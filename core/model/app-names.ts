export const PRODUCT_NAMES = new Map([
  ['office-agent', 'Office add-in'],
  ['claude-code', 'Claude Code'],
  ['cowork', 'Cowork'],
  ['codebuddy', 'CodeBuddy'],
  ['managed-agents', 'Managed Agents'],
  ['other', 'Other services'],
])
export const APP_NAMES = new Map([
  ['sheet', 'Excel'],
  ['doc', 'Word'],
  ['slide', 'PowerPoint'],
  ['mail', 'Outlook'],
])
const GOOGLE_APPS = new Map([
  ['sheet', 'Google Sheets'],
  ['doc', 'Google Docs'],
  ['slide', 'Google Slides'],
])

/** The name that people know a surface or a source by. The add-in reports Google's apps with the vendor `g`. */
export function appName(surface: string | null, vendor: string | null = null): string | null {
  return (vendor === 'g' ? GOOGLE_APPS : APP_NAMES).get(surface ?? '') ?? PRODUCT_NAMES.get(surface ?? '') ?? surface
}
