import { PlainError } from '../errors.ts'
import { StoreError } from './database.ts'

/** The first release with the text index as the schema uses it, and with `deduplicate_insert`. */
const MINIMUM = { year: 26, month: 2 }
const MINIMUM_VERSION = `${MINIMUM.year}.${MINIMUM.month}`

// Stopping a collector loses the records sent meanwhile, so an answer that is not listed here counts as an outage. A
// server that is short of memory, or has lost its Keeper, answers too.
const REFUSALS: [kinds: RegExp, sentence: (kind: string) => string][] = [
  [
    /^(AUTHENTICATION_FAILED|(REQUIRED|WRONG)_PASSWORD|UNKNOWN_USER|IP_ADDRESS_NOT_ALLOWED)$/,
    (kind) => `ClickHouse refused the user in AUDIT_CLICKHOUSE_URL (${kind}).`,
  ],
  [
    /^((DATABASE_)?ACCESS_DENIED|READONLY|QUERY_IS_PROHIBITED|SETTING_CONSTRAINT_VIOLATION)$/,
    (kind) =>
      `ClickHouse refused the user in AUDIT_CLICKHOUSE_URL (${kind}); it needs all rights to its database, to table engines and to change settings.`,
  ],
  [
    /^(CLUSTER_DOESNT_EXIST|NO_ELEMENTS_IN_CONFIG|INCONSISTENT_CLUSTER_DEFINITION)$/,
    (kind) =>
      `ClickHouse is not set up for AUDIT_CLICKHOUSE_CLUSTER (${kind}); check its remote_servers, macros and Keeper.`,
  ],
  [
    /^(UNKNOWN_(SETTING|FUNCTION|IDENTIFIER|TYPE|STORAGE|CODEC)|ILLEGAL_\w+|SYNTAX_ERROR|INCORRECT_QUERY|BAD_ARGUMENTS|NOT_IMPLEMENTED|SUPPORT_IS_DISABLED)$/,
    (kind) =>
      `ClickHouse refused a statement or setting (${kind}); agent-audit needs version ${MINIMUM_VERSION} or later, and the server's log has the details.`,
  ],
]

/**
 * The sentence for a failure to set up the store, if only an administrator can end that failure. Undefined for an
 * outage, which may end by itself.
 */
export function asRefusal(error: unknown): PlainError | undefined {
  if (!(error instanceof StoreError)) return error instanceof PlainError ? error : undefined
  const sentence = error.answered ? REFUSALS.find(([kinds]) => kinds.test(error.kind))?.[1] : undefined
  return sentence && new PlainError(sentence(error.kind))
}

export function refuseOldVersion(origin: string, version: string): void {
  const [year = Number.NaN, month = Number.NaN] = version.split('.').map(Number)
  if (year < MINIMUM.year || (year === MINIMUM.year && month < MINIMUM.month)) {
    throw new PlainError(
      `ClickHouse at ${origin} is version ${year}.${month}, and agent-audit needs ${MINIMUM_VERSION} or later; upgrade it.`,
    )
  }
}
