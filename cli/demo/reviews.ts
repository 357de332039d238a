import type { Finding } from '../../query/findings/repository.ts'
import type { QueuedSession } from '../../query/supervision/queue.ts'
import { QueryClient } from '../query-client.ts'
import type { Stage } from './stage.ts'

const REVIEWERS = ['First reviewer (generated)', 'Second reviewer (generated)']

/** Two reviewers clear the older half of each kind of queued session, and dismiss the minor findings of those sessions. */
export async function playReviews({ api, queryUrl }: Stage): Promise<void> {
  const queue = await api.all<QueuedSession>('supervision/queue')
  const open = await api.all<Finding>('findings', { status: 'open' })
  const older = ['finding', 'sample'].flatMap((wanted) => {
    const sessions = queue.filter(({ reason }) => reason === wanted).map(({ session_id }) => session_id)
    return sessions.slice(0, Math.floor(sessions.length / 2))
  })
  await Promise.all(
    REVIEWERS.map(async (name, turn) => {
      const { token } = await api.post<{ token: string }>('keys', { name, scopes: ['review'] })
      const reviewer = new QueryClient({ url: queryUrl, token })
      const sessions = older.filter((_, index) => index % REVIEWERS.length === turn)
      const ids = open
        .filter(({ session_id, severity }) => sessions.includes(session_id ?? '') && severity === 'low')
        .map(({ id }) => id)
      await Promise.all([
        ...sessions.map((id) => reviewer.post(`sessions/${id}/reviews`, { status: 'cleared' })),
        ids.length > 0 && reviewer.post('findings/decisions', { ids, status: 'dismissed', note: 'Ordinary work.' }),
      ])
    }),
  )
}
