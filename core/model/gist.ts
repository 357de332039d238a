/**
 * Facts that a sender reports only inside content. They are read on arrival and kept with the metadata, so that they
 * outlive the content. Each is a flag, a length, an id or a name from a product's vocabulary, and never a user's text.
 */
export interface Gist {
  session_id?: string
  tool_name?: string
  query_source?: string
  permission_mode?: string
  error_type?: string
  /** The length of a prompt or a reply. */
  chars?: number
  typed_by_user?: boolean
  changes_settings?: true
}

/** Leaves out the fields without a value. Undefined if none is left. */
export function gistOf(fields: { [Name in keyof Gist]: Gist[Name] | null }): Gist | undefined {
  const known = Object.entries(fields).filter(([, value]) => value !== null && value !== undefined)
  return known.length > 0 ? Object.fromEntries(known) : undefined
}
