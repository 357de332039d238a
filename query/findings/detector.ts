import type { Logger } from '../../core/log.ts'
import type { Slot } from '../../core/model/content.ts'
import type { DetectionsConfig } from '../../core/settings/evidence-config.ts'
import type { Database } from '../../core/store/database.ts'
import type { Batch, Filed } from '../ledger/batch.ts'
import type { Stretch } from '../ledger/inbox.ts'
import { asConfigured, type MetadataRule, type Place, type Rule, type TextRule } from './rule.ts'
import { cardNumber, iban } from './rules/account-numbers.ts'
import { conflictingRecords, largeWrite, thirdPartyAfterRead, userMismatch } from './rules/conduct.ts'
import { networkCode } from './rules/network-code.ts'
import { credential, privateKey } from './rules/secrets.ts'
import { customRule, isPatternFault, scanText, type TextHit } from './text-scan.ts'

const TEXT_RULES = [credential, privateKey, cardNumber, iban, networkCode]
const METADATA_RULES = [largeWrite, thirdPartyAfterRead, userMismatch, conflictingRecords]
const REMEMBERED = 200

const PLACES: Partial<Record<Slot, string>> = {
  prompt: 'the prompt',
  response: "Claude's reply",
  input: "a tool's input",
  output: "a tool's output",
  document_url: "the document's address",
}

export interface Scan {
  hits: TextHit[]
  /** Custom rules that have just been switched off. */
  dropped: string[]
}

/** Runs the rules on new entries. Its findings join the same batch, so each is numbered exactly once. */
export class Detector {
  readonly #config: DetectionsConfig
  readonly #log: Logger
  readonly #textRules: TextRule[]
  readonly #metadataRules: MetadataRule[]
  #customRules: TextRule<string>[]

  constructor(config: DetectionsConfig, log: Logger) {
    this.#config = config
    this.#log = log
    this.#textRules = asConfigured(TEXT_RULES, config)
    this.#metadataRules = asConfigured(METADATA_RULES, config)
    this.#customRules = config.custom.map(customRule)
  }

  async scan(database: Database, stretch: Stretch): Promise<Scan> {
    const scan: Scan = { hits: await scanText(database, stretch, this.#textRules, false), dropped: [] }
    const attempt = (rules: TextRule<string>[]): Promise<boolean> =>
      scanText(database, stretch, rules, true).then(
        (hits) => scan.hits.push(...hits) >= 0,
        (error: unknown) => (isPatternFault(error) ? false : Promise.reject(error)),
      )
    if (await attempt(this.#customRules)) return scan
    // One bad rule must cost neither the others nor the ledger.
    for (const rule of this.#customRules) if (!(await attempt([rule]))) scan.dropped.push(rule.name)
    this.#customRules = this.#customRules.filter(({ name }) => !scan.dropped.includes(name))
    for (const rule of scan.dropped)
      this.#log.error({ rule }, 'A rule is invalid or too slow, and is off until the next start')
    return scan
  }

  detect(batch: Batch, { hits, dropped }: Scan): void {
    for (const rule of dropped)
      batch.derive({ type: 'admin', action: 'rule_switched_off', actor: null, details: { rule } })
    const byPosition = new Map(hits.length > 0 ? batch.filed.map((filed) => [filed.position, filed]) : [])
    for (const { position, rule, slot } of hits) {
      const filed = byPosition.get(position)
      if (!filed || rule.appliesTo?.(filed.event, slot) === false) continue
      const { turn_id, repeats, id } = filed.event
      raise(
        batch,
        filed,
        rule,
        turn_id ?? repeats ?? id,
        `Found in ${(slot && PLACES[slot]) ?? 'the content of a record'}.`,
      )
    }
    for (const filed of batch.filed) {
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

/** Once for each rule and `occasion`, so that a secret that the agent repeats through a turn is one finding. */
function raise(
  batch: Batch,
  { event, session }: Filed,
  rule: Rule<string>,
  occasion: string,
  description: string,
  place: Place = event,
): void {
  const { watch } = session.summary
  const key = `${rule.name}/${occasion}`
  if (watch.raised.includes(key)) return
  watch.raised = [...watch.raised, key].slice(-REMEMBERED)
  const { session_id, attribution } = event
  const where = { session_id, turn_id: place.turn_id, step_id: place.step_id, event_id: place.id, attribution }
  batch.derive({ type: 'finding', rule: rule.name, severity: rule.severity, title: rule.title, description, ...where })
}
