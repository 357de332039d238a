export const SCOPES = ['sessions:read', 'content:read', 'events:read', 'review', 'import', 'govern', 'admin'] as const

export type Scope = (typeof SCOPES)[number]
