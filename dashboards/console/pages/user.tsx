import type { VNode } from 'preact'
import { useState } from 'preact/hooks'
import { appName } from '../../../core/model/app-names.ts'
import type { Overview } from '../../../query/sessions/overview.ts'
import { api, may, withQuery } from '../api.ts'
import { useGet } from '../loading.ts'
import { PageHead, Tabs } from '../parts/labels.tsx'
import { SessionTable } from '../parts/session-table.tsx'
import { Empty, Loaded } from '../parts/states.tsx'
import { plural } from '../words.ts'
import { OpenCase } from './cases/list.tsx'
import { ErasePerson } from './erase-person.tsx'
import { ByProduct, Totals } from './overview.tsx'

export function UserPage({ user, url }: { user: string; url: URL }): VNode {
  const overview = useGet<Overview>(withQuery(api`overview`, { user, bucket: 'week' }))
  const [erasures, setErasures] = useState(0)
  const isPossible = url.searchParams.has('possible')
  const apps = overview.data?.apps
    .map(({ name, sessions }) => `${plural(sessions, 'session')} in ${appName(name)}`)
    .join(' · ')
  const empty = isPossible ? (
    <Empty title="No sessions">This user is not a candidate for any session.</Empty>
  ) : (
    <Empty title="No sessions">Nothing is attributed to this user.</Empty>
  )
  return (
    <>
      <PageHead title={user} lead={apps || "This user's history"}>
        {may('review') && <OpenCase user={user} />}
        {may('govern') && <ErasePerson user={user} onDone={() => setErasures(erasures + 1)} />}
      </PageHead>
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
        <SessionTable key={erasures} filter={isPossible ? { candidate: user } : { user }} empty={empty} />
      </div>
    </>
  )
}
