import { z } from 'zod'

export const SCOPES = ['sessions:read', 'content:read', 'events:read', 'review', 'import', 'govern', 'admin'] as const
export type Scope = (typeof SCOPES)[number]

const BUILT_IN_ROLES: Record<string, Scope[]> = {
  auditor: ['sessions:read', 'events:read'],
  reviewer: ['sessions:read', 'content:read', 'review'],
  administrator: ['sessions:read', 'events:read', 'import', 'govern', 'admin'],
}

const names = z.array(z.string().min(1))
const role = z.strictObject({
  groups: names.default([]),
  app_roles: names.optional(),
  scopes: z.array(z.enum(SCOPES)).optional(),
})

export interface Role {
  name: string
  groups: string[]
  app_roles: string[]
  scopes: Scope[]
}

export const signInConfig = z.strictObject({
  oidc: z
    .strictObject({
      issuer: z.url().regex(/^(https:|http:\/\/(127\.0\.0\.1|localhost)[:/])/, 'must be an https:// URL'),
      client_id: z.string().min(1),
      client_secret: z.string().optional(),
    })
    .optional(),
  /**
   * Whether people may sign in with a token. It is off by default when `oidc` is set, so that every reader is
   * identified by name.
   */
  allow_token: z.boolean().optional(),
  session_hours: z.number().positive().max(168).default(8),
  roles: z
    .record(z.string(), role)
    .refine((roles) => Object.entries(roles).every(([name, { scopes }]) => scopes || name in BUILT_IN_ROLES), {
      error: 'a role other than auditor, reviewer and administrator needs its scopes',
    })
    .default({})
    .transform((roles): Role[] =>
      Object.keys({ ...BUILT_IN_ROLES, ...roles }).map((name) => ({
        name,
        groups: roles[name]?.groups ?? [],
        app_roles: roles[name]?.app_roles ?? [name],
        scopes: roles[name]?.scopes ?? BUILT_IN_ROLES[name] ?? [],
      })),
    ),
})

export type SignInConfig = z.infer<typeof signInConfig>
