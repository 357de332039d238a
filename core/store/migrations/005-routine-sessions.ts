/** Sessions that hold only housekeeping are not listed by default. Older rows get their value when they are rebuilt. */
export const routineSessions: readonly string[] = [
  'ALTER TABLE sessions ADD COLUMN IF NOT EXISTS is_routine UInt8 DEFAULT 0',
]
