import type { EncodingGuess } from '../../../core/text/legacy-encoding.ts'
import type { Sighting } from '../identity-log.ts'

export function canMatch({ address, session_id, bootstrap_id, request_ids }: Sighting): boolean {
  return Boolean(address || session_id || bootstrap_id || request_ids.length)
}

export const ALL_SKIPPED = 'Every row was skipped, so the file adds nothing.'

export function matchesNothing(format: string | null): string {
  const advice =
    format === 'bedrock'
      ? "Bedrock logs the response's id only if text data delivery is on; otherwise import CloudTrail."
      : 'A log of your own needs a column such as ip, session_id, bootstrap_id or request_id.'
  return `No row has an IP address or a session, bootstrap or request id, so the file can match no session. ${advice}`
}

export function guessedEncoding({ encoding }: EncodingGuess): string {
  return `The file is not all UTF-8, and was read as ${encoding}. If a dry run shows garbled names, set encoding (--encoding).`
}

export function unknownEncoding(candidates: string[], line: number): string {
  return (
    `The file is not UTF-8, and line ${line} cannot be read without knowing its encoding, which may be ` +
    `${candidates.join(' or ')}. Set encoding (--encoding) and check the names in a dry run, or save the file as UTF-8.`
  )
}
