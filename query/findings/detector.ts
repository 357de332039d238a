import type { Logger } from '../../core/log.ts'
import type { Slot } from '../../core/model/content.ts'
import type { OwnEventDraft, RecordEvent } from '../../core/model/event.ts'
import type { DetectionsConfig } from '../../core/settings/evidence-config.ts'
import type { Database } from '../../core/store/database.ts'
import type { InboxRange } from '../ledger/inbox.ts'
import type { FiledRecord } from '../records/stored-records.ts'
import { boundedMemory } from '../sessions/derive.ts'
import type { OpenSession } from '../sessions/open-session.ts'
import type { FindingLocation } from '../sessions/summary.ts'
import { asConfigured, type MetadataRule, type Rule, type TextRule } from './rule.ts'
import { cardNumber, iban } from './rules/account-numbers.ts'
import { agentSettingsChanged, permissionsBypassed } from './rules/coding-agents.ts'
import {
  conflictingRecords,
  largeWrite,
  secondUser,
  thirdPartyAfterRead,
  unverifiedRecords,
  userMismatch,
} from './rules/conduct.ts'
import { customRule } from './rules/custom.ts'
import {
  credentialRefreshFailed,
  deletedWithGap,
  highRiskCall,
  memoryAfterOutsideRead,
  toolsChanged,
} from './rules/managed-agents.ts'
import { networkCode } from './rules/network-code.ts'
import { credential, privateKey } from './rules/secrets.ts'
import { inInbox, isPatternFault, requireProcessorTime, scanText, type TextHit } from './text-scan.ts'

export const TEXT_RULES = [credential, privateKey, cardNumber, iban, networkCode]
const METADATA_RULES = [
  largeWrite,
  thirdPartyAfterRead,
  userMismatch,
  conflictingRecords,
  unverifiedRecords,
  secondUser,
  permissionsBypassed,
  agentSettingsChanged,
  memoryAfterOutsideRead,
  toolsChanged,
  highRiskCall,
  credentialRefreshFailed,
  deletedWithGap,
]

const PLACES: Partial<Record<Slot, string>> = {
  prompt: 'the prompt',
  response: "Claude's reply",
  input: "a tool's input",
  output: "a tool's output",
  document_url: "the document's address",
  rubric: "an outcome's rubric",
  path: "a memory's path",
  text: "a message, a memory or a resource's settings",
}

export function foundIn(slot: Slot | undefined): string {
  return `Found in ${(slot && PLACES[slot]) ?? 'the content of a record'}.`
}

/** Custom rules scan an inbox range in slices of this many positions, and each slice has this time limit. */
const SLICE = { positions: 4000, seconds: 3 }

/** A record that is being numbered, with its event, its session and its position in the inbox. */
export interface NewRecord {
  event: RecordEvent
  record: FiledRecord
  session: OpenSession
  position: number
}

/** What the rules need of the sequencer's batch. */
export interface DetectionTarget {
  readonly newRecords: readonly NewRecord[]
  derive(draft: OwnEventDraft): void
}

/** Runs the rules on new entries. Its findings join the same batch, so each is numbered exactly once. */
export class Detector {
  readonly #config: DetectionsConfig
  readonly #log: Logger
  readonly #textRules: TextRule[]
  readonly #metadataRules: MetadataRule[]
  #customRules: TextRule<string>[]
  /** Custom rules that have been switched off since the last batch. */
  readonly #switchedOff: string[] = []

  constructor(config: DetectionsConfig, log: Logger) {
    this.#config = config
    this.#log = log
    this.#textRules = asConfigured(TEXT_RULES, config)
    this.#metadataRules = asConfigured(METADATA_RULES, config)
    this.#customRules = config.custom.map(customRule)
  }

  async scan(database: Database, range: InboxRange): Promise<TextHit[]> {
    let hits = await scanText(database, inInbox(range), this.#textRules)
    for (let { after } = range; after < range.through && this.#customRules.length > 0; after += SLICE.positions) {
      const slice = { ...range, after, through: Math.min(range.through, after + SLICE.positions) }
      hits = hits.concat(await this.#scanCustom(database, slice, this.#customRules))
    }
    return hits
  }

  /**
   * Runs custom rules. If the scan fails, each rule is tried alone and the faulty one is switched off, so that it
   * cannot block the other rules or the ledger.
   */
  async #scanCustom(database: Database, slice: InboxRange, rules: TextRule<string>[]): Promise<TextHit[]> {
    try {
      return await scanText(database, inInbox(slice), rules, SLICE.seconds)
    } catch (error) {
      if (!isPatternFault(error)) throw error
    }
    const [rule, ...others] = rules
    if (!rule) return []
    if (others.length > 0) {
      let hits: TextHit[] = []
      for (const one of rules) hits = hits.concat(await this.#scanCustom(database, slice, [one]))
      return hits
    }
    await requireProcessorTime(database)
    this.#customRules = this.#customRules.filter((other) => other !== rule)
    this.#switchedOff.push(rule.name)
    this.#log.error({ rule: rule.name }, 'A rule is invalid or too slow, and is off until the next start')
    return []
  }

  detect(batch: DetectionTarget, hits: TextHit[]): void {
    for (const rule of new Set(this.#switchedOff.splice(0)))
      batch.derive({ type: 'admin', action: 'rule_switched_off', actor: null, details: { rule } })
    const byPosition = new Map(hits.length > 0 ? batch.newRecords.map((filed) => [filed.position, filed]) : [])
    for (const { position, rule, slot } of hits) {
      const filed = byPosition.get(position)
      if (!filed || rule.appliesTo?.(filed.event, slot) === false) continue
      const { turn_id, repeats, id } = filed.event
      raise(batch, filed, rule, turn_id ?? repeats ?? id, foundIn(slot))
    }
    for (const filed of batch.newRecords) {
      const { event, session } = filed
      for (const rule of this.#metadataRules) {
        const found = rule.check(event, session.summary, this.#config)
        if (found)
          raise(
            batch,
            filed,
            rule,
            rule.oncePer === 'step' ? (event.conflicts_with ?? event.repeats ?? event.id) : '',
            ...found,
          )
      }
    }
  }
}

/**
 * Raises a finding at most once for each rule and `occasion`. For example, a secret that the agent repeats throughout a
 * turn gives one finding.
 */
function raise(
  batch: DetectionTarget,
  { event, session }: NewRecord,
  rule: Rule<string>,
  occasion: string,
  description: string,
  place: FindingLocation = event,
): void {
  const { watch } = session.summary
  const key = `${rule.name}/${occasion}`
  if (watch.raised.includes(key)) return
  watch.raised = boundedMemory([...watch.raised, key])
  const { session_id, attribution } = event
  const where = { session_id, turn_id: place.turn_id, step_id: place.step_id, event_id: place.id, attribution }
  batch.derive({ type: 'finding', rule: rule.name, severity: rule.severity, title: rule.title, description, ...where })
}
