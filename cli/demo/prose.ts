import type { Random } from './random.ts'

const list = (text: string): string[] => text.split(/\s*[|\n]\s*/).filter(Boolean)

const PHRASES: Record<string, string[]> = {
  metric: list(`net interest margin | operating expense | fee income | loan growth | deposit outflow | cost of funds
    credit loss provision | liquidity coverage | return on equity | trading revenue | headcount cost | capital spend
    days sales outstanding | hedge effectiveness | recovery rate | risk-weighted assets | customer churn | cash burn`),
  unit: list(`Treasury | Retail Banking | Wealth | Trade Finance | Cards | Leasing | Markets | Custody | Mortgages
    Payments | Private Credit | Commercial Real Estate | Group Risk | Procurement`),
  region: list('EMEA | APAC | Nordics | DACH | Iberia | North America | LATAM | Japan | Benelux | UK and Ireland'),
  period: list('Q1 | Q2 | Q3 | Q4 | H1 | H2 | January | March | June | September | November | the year to date'),
  moved: list('rose | fell | widened | narrowed | recovered | slipped | climbed | eased | overshot plan | lagged plan'),
  cause: list(`a change in the product mix | late settlement of two large trades | the repricing of term deposits
    currency movements | a one-off legal accrual | seasonal demand | the migration to the new ledger | tighter spreads
    higher vendor rates | an early repayment | a reclassification between cost centres | lower utilisation`),
  party: list('the Borrower | the Lender | the Supplier | the Agent | each Guarantor | the Custodian | the Client'),
  duty: list(`deliver audited statements | notify any change of control | maintain adequate insurance
    keep complete records | remedy the breach | obtain written consent | repay the outstanding amount
    return all confidential material | permit an on-site inspection | report any sanctions exposure`),
  paper: list(`facility agreement | outsourcing policy | credit memo | board paper | audit response | term sheet
    vendor contract | model validation report | client letter | risk appetite statement`),
  audience: list('the board | the audit committee | the regulator | the client | the finance team | new joiners'),
  action: list(`confirm the figures | circulate a revised draft | book a follow-up | escalate to Legal
    refresh the forecast | close the open items | reconcile the two reports | agree the wording`),
  day: list('Monday | Tuesday | Wednesday | Thursday | Friday | month end'),
}

const SENTENCES = {
  analysis: list(`{metric} in {unit} {moved} by {percent} in {period}, mainly because of {cause}.
    {region} contributed {amount}, against a budget of {amount}.
    Excluding {cause}, {metric} would have been {percent} higher.
    {count} of the {count} accounts reviewed explain most of the variance in {metric}.
    The forecast for {period} assumes that {cause} does not recur in {region}.
    {unit} expects {metric} to reach {amount} by {period}.
    Item {reference} for {amount} remains open after {count} days.`),
  legal: list(`{party} shall {duty} within {count} business days of a written request.
    Subject to clause {clause}, {party} may not assign its rights under this {paper}.
    If {metric} falls below {percent}, {party} must {duty} without delay.
    The liability of {party} is limited to {amount} in any period of twelve months.
    Nothing in clause {clause} relieves {party} of its obligation to {duty}.
    This {paper} (reference {reference}) governs all services supplied in {region}.`),
  mail: list(`Could you {action} before {day}?
    {unit} has asked us to {action}, following the {paper} for {period}.
    I have attached the {paper}; the figure for {metric} is now {amount}.
    We agreed on the call to {action} and to brief {audience} on {day}.
    The delay on {reference} comes from {cause}.
    Thank you for the update on {region}.`),
}

export type Genre = keyof typeof SENTENCES

/** Generates business text. Each instance has one subject: a `{{slot}}` gets the same word every time it is filled. */
export class Prose {
  readonly random: Random
  readonly #subject = new Map<string, string>()

  constructor(random: Random) {
    this.random = random
  }

  /** Fills each `{slot}` with a new random word, and each `{{slot}}` with the word that this instance keeps for it. */
  fill(template: string): string {
    const text = template.replace(/\{\{(\w+)\}\}|\{(\w+)\}/g, (_match, kept?: string, fresh?: string) => {
      if (!kept) return this.#word(fresh ?? '')
      if (!this.#subject.has(kept)) this.#subject.set(kept, this.#word(kept))
      return this.#subject.get(kept) ?? ''
    })
    return text.charAt(0).toUpperCase() + text.slice(1)
  }

  paragraph(genre: Genre, sentences: number): string {
    return this.random.several(sentences, () => this.fill(this.random.pick(SENTENCES[genre]))).join(' ')
  }

  rows(count: number): (string | number)[][] {
    const { random } = this
    return random.several(count, () => {
      const budget = random.skewed(2000, 9_000_000)
      const actual = Math.round(budget * (0.8 + random.fraction() * 0.4))
      return [...['reference', 'unit', 'region'].map((slot) => this.#word(slot)), budget, actual]
    })
  }

  #word(slot: string): string {
    const { random } = this
    if (slot === 'percent') return `${(random.fraction() * 14).toFixed(1)}%`
    if (slot === 'amount') return `${random.pick(['EUR', 'USD', 'GBP'])} ${(random.fraction() * 90).toFixed(2)}m`
    if (slot === 'count') return String(random.between(2, 60))
    if (slot === 'clause') return `${random.between(2, 24)}.${random.between(1, 9)}`
    if (slot === 'reference') return `${random.pick(['INV', 'TRD', 'GL', 'PO'])}-${random.between(10_000, 99_999)}`
    return random.pick(PHRASES[slot] ?? [slot])
  }
}
