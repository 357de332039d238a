import type { Slot } from '../../core/model/content.ts'
import type { RecordEvent, Severity } from '../../core/model/event.ts'
import type { BuiltInRule, DetectionsConfig } from '../../core/settings/evidence-config.ts'
import type { Range } from '../../core/text/find-folded.ts'
import type { FindingLocation, SessionSummary } from '../sessions/summary.ts'

export interface Rule<Name = BuiltInRule> {
  name: Name
  title: string
  severity: Severity
}

/**
 * A rule that searches content. ClickHouse runs the pattern with RE2, which takes linear time, and returns only the
 * matches.
 */
export interface TextRule<Name = BuiltInRule> extends Rule<Name> {
  pattern: string
  /**
   * The form of each value that the pattern is run on. By default it is the plain form of the unescaped text, which keeps
   * its case. `folded` also ignores case. `sent` tries the text as it was sent too.
   */
  reads?: 'folded' | 'sent'
  /** Where the real matches lie in a text in plain form. If absent, every match of the pattern counts. */
  locate?(text: string): Range[]
  appliesTo?(event: RecordEvent, slot: Slot | undefined): boolean
}

export interface MetadataRule extends Rule {
  oncePer: 'step' | 'session'
  /** The finding's description, and its place if that is not the event itself. */
  check(
    event: RecordEvent,
    session: SessionSummary,
    config: DetectionsConfig,
  ): [description: string, location?: FindingLocation] | undefined
}

/** The rules that are switched on, with the severities that the config gives them. */
export function asConfigured<Some extends Rule>(rules: Some[], config: DetectionsConfig): Some[] {
  return rules.flatMap((rule) => {
    const setting = config.rules[rule.name] ?? true
    return setting ? [{ ...rule, severity: setting === true ? rule.severity : setting }] : []
  })
}

/** The matches that `isReal` accepts. If the pattern has the flag `d`, each is given by its first group. */
export function rangesOf(text: string, pattern: RegExp, isReal: (match: RegExpExecArray) => boolean): Range[] {
  return [...text.matchAll(pattern)]
    .filter(isReal)
    .map((match): Range => match.indices?.[1] ?? [match.index, match.index + match[0].length])
}
