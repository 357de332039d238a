import { totalmem } from 'node:os'

const GIB = 2 ** 30

/** A server has a total of its own, so only each statement is limited there. */
export const SERVER_MEMORY = statementLimits(4 * GIB)

/** The embedded engine shares this process, so its statements together get half of the container or the machine. */
export function embeddedMemory(
  available = Math.min(totalmem(), process.constrainedMemory() || Number.POSITIVE_INFINITY),
): Record<string, number> {
  return {
    ...statementLimits(Math.min(4 * GIB, Math.floor(available / 4))),
    max_memory_usage_for_user: Math.floor(available / 2),
  }
}

/** A large sort or grouping goes on with files on disk before it reaches the limit. */
function statementLimits(bytes: number): Record<string, number> {
  const spillAt = Math.floor(bytes / 3)
  return {
    max_memory_usage: bytes,
    max_bytes_before_external_group_by: spillAt,
    max_bytes_before_external_sort: spillAt,
  }
}
