import type { VNode } from 'preact'
import { appName } from '../../../core/model/app-names.ts'
import type { Overview } from '../../../query/sessions/overview.ts'
import { api, withQuery } from '../api.ts'
import { useGet } from '../loading.ts'
import { PageHead, Tabs } from '../parts/labels.tsx'
import { SessionTable } from '../parts/session-table.tsx'
import { Empty, Loaded } from '../parts/states.tsx'
import { plural } from '../words.ts'
import { ByProduct, Totals } from './overview.tsx'

export function UserPage({ user, url }: { user: string; url: URL }): VNode {
  const overview = useGet<Overview>(withQuery(api`overview`, { user, bucket: 'week' }))
  const isPossible = url.searchParams.has('possible')
  const apps = overview.data?.apps
    .map(({ name, sessions }) => `${plural(sessions, 'session')} in ${appName(name)}`)
    .join(' · ')
  const empty = isPossible ? (
    <Empty title="No open cases">This user is not a candidate for any session.</Empty>
  ) : (
    <Empty title="No sessions">Nothing is attributed to this user.</Empty>
  )
  return (
    <>
      <PageHead title={user} lead={apps || "This user's history"} />
      <div class="stack">
        <Loaded from={overview}>
          {({ totals, sources }) => (
            <>
              <Totals totals={totals} filter={{ user }} />
              {sources.length > 1 && <ByProduct sources={sources} filter={{ user }} />}
            </>
          )}
        </Loaded>
        <Tabs
          label="Sessions"
          tabs={[
            ['Their sessions', url.pathname, !isPossible],
            ['Possibly theirs', `${url.pathname}?possible`, isPossible],
          ]}
        />
        <SessionTable filter={isPossible ? { candidate: user } : { user }} empty={empty} />
      </div>
    </>
  )
}
