import { VALUE_SEPARATOR } from '../../core/model/split.ts'
import type { Database } from '../../core/store/database.ts'
import { readingsOf } from '../../core/text/folding.ts'
import { placeholderFor } from '../../core/text/placeholders.ts'
import { readRecords } from '../records/stored-records.ts'
import { placeholdersOver } from './masking/masking.ts'
import { readMasked } from './masking/reveal.ts'
import type { Finding } from './repository.ts'
import type { TextRule } from './rule.ts'
import { extractMatches, SCANNED_BYTES } from './text-scan.ts'

const MAX_MATCHES = 20

/**
 * What a finding's rule matches in the record that raised it. A finding never stores that, so it is found again, and
 * there is nothing once the content is gone. `rule` is needed unless the rule is one whose matches are masked.
 */
export async function readMatches(
  database: Database,
  finding: Finding,
  rule: TextRule<string> | undefined,
  isMasked: boolean,
): Promise<string[]> {
  const [stored] = await readRecords(database, "session_id IN ({session:String}, '') AND event_id = {event:String}", {
    session: finding.session_id ?? '',
    event: finding.event_id ?? '',
  })
  const masked = stored && (await readMasked(database, stored))
  if (!masked) return []
  if (!rule) {
    return masked.values
      .filter(({ kind }) => kind === finding.rule)
      .slice(0, MAX_MATCHES)
      .map(({ kind, reference, value }) => (isMasked ? placeholderFor(kind, reference) : value))
  }
  const matches = await extractMatches(database, stored.address, rule, MAX_MATCHES)
  if (!isMasked || masked.values.length === 0) return matches
  // A match is given only if the masked text shows it anyway. Any other is, in part, a masked value.
  const shown = readingsOf(masked.texts.join(VALUE_SEPARATOR).slice(0, SCANNED_BYTES))
  const isShown = (match: string): boolean => readingsOf(match).some((one) => shown.some((text) => text.includes(one)))
  const safe = matches.flatMap((match) => (isShown(match) ? match : placeholdersOver(masked.values, match)))
  return [...new Set(safe)].slice(0, MAX_MATCHES)
}
