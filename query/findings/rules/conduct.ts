import type { MetadataRule } from '../rule.ts'

export const largeWrite: MetadataRule = {
  name: 'large_write',
  title: 'A large write without manual approval',
  severity: 'medium',
  oncePer: 'step',
  check(event, _session, { large_write_cells }) {
    if (event.type !== 'tool_call' || event.success === false || event.approval === 'manual') return undefined
    const cells = (event.cells?.written ?? 0) + (event.cells?.copied ?? 0)
    return cells >= large_write_cells
      ? [`The agent wrote ${cells} cells, and the user did not approve that call by hand.`]
      : undefined
  },
}

export const thirdPartyAfterRead: MetadataRule = {
  name: 'third_party_after_read',
  title: 'A third-party tool used after a document was read',
  severity: 'low',
  oncePer: 'session',
  // The two calls can arrive in either order, so the session remembers its earliest read and its latest third-party
  // call.
  check(event, { watch }) {
    if (event.type !== 'tool_call' || event.approval === 'rejected') return undefined

    const { first_read, third_party } = watch
    if (!first_read || !third_party || third_party.time < first_read) return undefined
    return [
      'The agent read from a document and then called a third-party tool, which may have received some of it.',
      third_party,
    ]
  },
}

export const userMismatch: MetadataRule = {
  name: 'user_mismatch',
  title: 'The records name another user than the verified one',
  severity: 'high',
  oncePer: 'session',
  check(_event, { attribution: { level, evidence } }) {
    // A Claude account's id never equals an Entra id, so only a different email address counts as a mismatch.
    const disagrees =
      level === 'verified' &&
      evidence.some((piece) => piece.level === 'asserted' && piece.disagrees && piece.user?.email)
    return disagrees ? ["The sender's token belongs to one person, and the records claim to be another's."] : undefined
  },
}

export const conflictingRecords: MetadataRule = {
  name: 'conflicting_records',
  title: 'Conflicting records',
  severity: 'medium',
  oncePer: 'step',
  check: ({ conflicts_with }) =>
    conflicts_with ? ['A record came with the ids of an earlier one, and differs from it. Both are kept.'] : undefined,
}

export const unverifiedRecords: MetadataRule = {
  name: 'unverified_records',
  title: "Records that the session's verified user or connector did not send",
  severity: 'high',
  oncePer: 'session',
  check(_event, { proven_users, counts, case_file }) {
    const [hasProven, hasUnproven] = [proven_users.length > 0, counts.unproven > 0]
    if (case_file.signals.connector && (hasProven || hasUnproven))
      return [
        "A connector read this session, yet some records came with an ingest token. They are marked, and change none of the connector's.",
      ]
    return hasProven && hasUnproven
      ? [
          "Some records came with the shared token or a revoked one. They are marked, and change none of the user's own.",
        ]
      : undefined
  },
}

export const secondUser: MetadataRule = {
  name: 'second_user',
  title: 'A second verified user in one session',
  severity: 'high',
  oncePer: 'session',
  // In a connector's session no token names the user, and `unverified_records` reports them all.
  check: (_event, { proven_users, case_file }) =>
    proven_users.length > 1 && !case_file.signals.connector
      ? ['Records of this session came with the tokens of two people. It is listed under both.']
      : undefined,
}
