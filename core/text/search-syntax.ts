export interface SearchTerms {
  q: string[]
  not_q: string[]
}

const PART = /([-−–]?)(?:["“”„«»]([^"“”„«»]*)["“”„«»]?|(\S+))/g

/** Reads what a person types into a search box: words, "quoted phrases", and either after a minus to exclude it. */
export function parseSearch(typed: string): SearchTerms {
  const terms: SearchTerms = { q: [], not_q: [] }
  for (const [, minus, phrase, word] of typed.matchAll(PART)) {
    const term = phrase ?? word
    if (term?.trim()) terms[minus ? 'not_q' : 'q'].push(term)
  }
  return terms
}
