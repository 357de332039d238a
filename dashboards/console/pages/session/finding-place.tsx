import { type ComponentChildren, createContext, type VNode } from 'preact'
import { useContext, useMemo } from 'preact/hooks'
import { placeholdersIn, startOfKind } from '../../../../core/text/placeholders.ts'
import type { List } from '../../../../query/api/paging.ts'
import { api, may, request, withQuery } from '../../api.ts'
import { useLoader } from '../../loading.ts'
import { Reading } from './text.tsx'

/** The event at which the linked finding was raised, and what to highlight there. */
export interface FindingPlace {
  eventId: string
  terms: string[]
}

export const LinkedFinding = createContext<FindingPlace | undefined>(undefined)

export function useLinkedFinding(url: URL): FindingPlace | undefined {
  const [id, eventId] = [url.searchParams.get('finding'), url.hash.slice(1)]
  return useLoader<FindingPlace>(`${id}#${eventId}`, async (show, signal) => {
    if (!id || !may('content:read')) return
    const { data } = await request<List<string>>(withQuery(api`findings/${id}/matches`, { mask: true }), { signal })
    // The step may show another record's copy of the text, whose placeholders have other references.
    const terms = data.map((match) => placeholdersIn(match).map(({ kind }) => startOfKind(kind))[0] ?? match)
    show({ eventId, terms: [...new Set(terms)] })
  }).data
}

interface Placed {
  event_ids: string[]
  conflicts: { event_ids: string[] }[]
}

/** Within the linked finding's step, its matches unfold and are highlighted as a search's are. */
export function AtStep({ step, children }: { step: Placed; children: ComponentChildren }): VNode {
  const [reading, finding] = [useContext(Reading), useContext(LinkedFinding)]
  const here = finding && [step, ...step.conflicts].some(({ event_ids }) => event_ids.includes(finding.eventId))
  const terms = here ? finding.terms : undefined
  const value = useMemo(() => (terms ? { ...reading, terms: [...reading.terms, ...terms] } : reading), [reading, terms])
  return <Reading.Provider value={value}>{children}</Reading.Provider>
}
