import { z } from 'zod'
import { SEVERITIES } from '../model/event.ts'

const days = z.number().positive().max(36_500).optional()

export const retentionConfig = z
  .strictObject({ content_days: days, metadata_days: days, every_hours: z.number().positive().default(6) })
  .refine(({ content_days = 0, metadata_days = content_days }) => content_days <= metadata_days, {
    error: 'content_days must not exceed metadata_days',
  })
export type RetentionConfig = z.infer<typeof retentionConfig>

const BUILT_IN_RULES = [
  'credential',
  'private_key',
  'card_number',
  'iban',
  'large_write',
  'permissions_bypassed',
  'agent_settings_changed',
  'network_code',
  'third_party_after_read',
  'user_mismatch',
  'conflicting_records',
  'silent_user',
  'unverified_records',
  'second_user',
  'integrity_fault',
  'memory_after_outside_read',
  'tools_changed',
  'high_risk_call',
  'credential_refresh_failed',
  'deleted_with_gap',
] as const
export type BuiltInRule = (typeof BUILT_IN_RULES)[number]

const customRule = z
  .strictObject({
    name: z.string().regex(/^[\w-]{1,60}$/, 'must be letters, digits, - and _'),
    title: z.string().min(1).max(200).optional(),
    severity: z.enum(SEVERITIES).default('medium'),
    keywords: z.array(z.string().min(2).max(200)).min(1).max(1000).optional(),
    pattern: z.string().min(1).max(1000).optional(),
  })
  .refine(
    ({ keywords, pattern }) => Boolean(keywords) !== Boolean(pattern),
    'a rule needs either keywords or a pattern',
  )
export type CustomRule = z.infer<typeof customRule>

export const detectionsConfig = z
  .strictObject({
    /** `false` turns a built-in rule off, and a severity overrides the rule's default severity. */
    rules: z.partialRecord(z.enum(BUILT_IN_RULES), z.union([z.boolean(), z.enum(SEVERITIES)])).default({}),
    large_write_cells: z.int().positive().default(1000),
    silent_user_calls: z.int().min(2).default(5),
    custom: z.array(customRule).max(100).default([]),
  })
  .refine(
    ({ custom }) =>
      new Set([...BUILT_IN_RULES, ...custom.map(({ name }) => name)]).size === BUILT_IN_RULES.length + custom.length,
    {
      error: 'two rules have the same name',
    },
  )
export type DetectionsConfig = z.infer<typeof detectionsConfig>
