const SURFACES: Record<string, string> = { word: 'doc', excel: 'sheet', powerpoint: 'slide', outlook: 'mail' }

/** The app and build in a user agent such as `claude-excel/1.4.2`. */
export function officeAppOf(userAgent = ''): { app: string | null; app_version: string | null } {
  const [, app, version] = /\bclaude-(word|excel|powerpoint|outlook)\b(?:\/([\w.+-]{1,64}))?/i.exec(userAgent) ?? []
  return { app: app?.toLowerCase() ?? null, app_version: version ?? null }
}

/** The surface name that the app's spans use, such as `sheet` for `excel`. */
export function surfaceOf(app: string | null): string | null {
  return SURFACES[app ?? ''] ?? null
}
