import { useEffect, useState } from 'preact/hooks'
import type { User } from '../../core/model/user.ts'
import { type Query, withQuery } from './api.ts'

export function navigate(url: string): void {
  const isOtherPage = new URL(url, location.href).pathname !== location.pathname
  history.pushState(null, '', url)
  dispatchEvent(new PopStateEvent('popstate'))
  if (!isOtherPage) return
  scrollTo(0, 0)
  document.querySelector('main')?.focus({ preventScroll: true })
}

/** The current URL. Every page keeps its state there, so that it can be bookmarked and shared. */
export function useLocation(): URL {
  const [url, setUrl] = useState(() => new URL(location.href))
  useEffect(() => {
    const update = (): void => setUrl(new URL(location.href))
    addEventListener('popstate', update)
    return () => removeEventListener('popstate', update)
  }, [])
  return url
}

export function followLinksInPlace(): void {
  document.addEventListener('click', (event) => {
    const href = (event.target as Element).closest('a')?.getAttribute('href')
    const isPlain = event.button === 0 && !event.metaKey && !event.ctrlKey && !event.shiftKey && !event.altKey
    if (!isPlain || !href || !/^\/(?!api\/|auth\/)/.test(href)) return
    event.preventDefault()
    navigate(href)
  })
}

export const sessionsLink = (filter: Query): string => withQuery('/sessions', filter)
export const changesLink = (filter: Query): string => withQuery('/changes', filter)
export const caseLink = (id: string): string => `/cases/${encodeURIComponent(id)}`
export const resourceLink = (id: string): string => `/changes/${encodeURIComponent(id)}`
export const userLink = ({ id, email }: Omit<User, 'name'>): string => `/users/${encodeURIComponent(email ?? id ?? '')}`
export const documentLink = (url: string): string => withQuery('/document', { url })

/** `place` is the id of a turn or an event. */
export function sessionLink(id: string, place?: string | null, q?: string[]): string {
  return withQuery(`/sessions/${encodeURIComponent(id)}`, { q }) + (place ? `#${encodeURIComponent(place)}` : '')
}

/** Opens a session at the event that raised a finding, with the finding's matches highlighted. */
export function findingLink(session: string, finding: string, event: string | null): string {
  return withQuery(sessionLink(session), { finding }) + (event ? `#${encodeURIComponent(event)}` : '')
}
