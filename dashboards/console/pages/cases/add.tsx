import type { VNode } from 'preact'
import { useState } from 'preact/hooks'
import type { AddedReply } from '../../../../query/api/routes/case-sessions.ts'
import type { CaseListing, CaseReply } from '../../../../query/cases/schema.ts'
import { api, may, post, type Query, withQuery } from '../../api.ts'
import { useList } from '../../loading.ts'
import { caseLink } from '../../location.ts'
import { Ask, type Fields } from '../../parts/dialog.tsx'
import { Loaded } from '../../parts/states.tsx'
import { plural } from '../../words.ts'
import { NameField } from './fields.tsx'

function CaseChoice(): VNode {
  const cases = useList<CaseListing>(api`cases`, { status: 'open', limit: 1000 })
  const [chosen, setChosen] = useState('')
  return (
    <Loaded from={cases}>
      {(all) => (
        <>
          <label>
            Case
            <select name="case" value={chosen} onChange={({ currentTarget }) => setChosen(currentTarget.value)}>
              <option value="">A new case</option>
              {all.map(({ id, name }) => (
                <option key={id} value={id}>
                  {name}
                </option>
              ))}
            </select>
          </label>
          {!chosen && <NameField />}
        </>
      )}
    </Loaded>
  )
}

/** Adds every session that the filter matches, also those beyond the rows that are shown. */
export function AddMatches({ filter }: { filter: Query }): VNode {
  const [done, setDone] = useState<AddedReply & { id: string }>()
  async function submit(field: Fields): Promise<void> {
    const id = field('case') || (await post<CaseReply>(api`cases`, { name: field('name') })).id
    setDone({ id, ...(await post<AddedReply>(withQuery(api`cases/${id}/matches`, filter))) })
  }
  return (
    <>
      {done && (
        <p role="status">
          Added {plural(done.added, 'session')}. <a href={caseLink(done.id)}>Go to the case</a>
        </p>
      )}
      <Ask label="Add to case" title="Add all matches to a case" confirm="Add the sessions" submit={submit}>
        <p>This adds every session that matches now. What you searched for is not recorded.</p>
        <CaseChoice />
      </Ask>
    </>
  )
}

/** The cases that a session is in. */
export function SessionCases({ sessionId }: { sessionId: string }): VNode | null {
  const cases = useList<CaseListing>(api`cases`, { session_id: sessionId })
  if (!may('review') && !cases.data?.length) return null
  async function submit(field: Fields): Promise<void> {
    const [id, session_ids] = [field('case'), [sessionId]]
    await (id
      ? post(api`cases/${id}/sessions`, { session_ids })
      : post(api`cases`, { name: field('name'), session_ids }))
    cases.reload()
  }
  return (
    <section class="card stack">
      <div class="row">
        <h2 class="grow">Cases</h2>
        {may('review') && (
          <Ask label="Add to case" title="Add this session to a case" confirm="Add the session" submit={submit}>
            <CaseChoice />
          </Ask>
        )}
      </div>
      {cases.data?.map(({ id, name }) => (
        <a key={id} class="text" href={caseLink(id)}>
          {name}
        </a>
      ))}
    </section>
  )
}
