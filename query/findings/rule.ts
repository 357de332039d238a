import type { Slot } from '../../core/model/content.ts'
import type { RecordEvent, Severity } from '../../core/model/event.ts'
import type { BuiltInRule, DetectionsConfig } from '../../core/settings/evidence-config.ts'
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
  /** Decides whether a match is real, given the match and a few characters around it. If absent, every match counts. */
  confirm?(snippet: string): boolean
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
