import type { VNode } from 'preact'
import type { Hold } from '../../../../query/governance/holds.ts'
import { api, post } from '../../api.ts'
import { useList } from '../../loading.ts'
import { Ask, ReasonField } from '../../parts/dialog.tsx'
import { ReleaseHold } from '../../parts/holds.tsx'
import { Loaded } from '../../parts/states.tsx'

export function CaseHold({ id, onChange }: { id: string; onChange(): void }): VNode {
  const holds = useList<Hold>(api`holds`)
  function onDone(): void {
    holds.reload()
    onChange()
  }
  return (
    <section class="card stack">
      <div class="row">
        <h2 class="grow">Hold</h2>
        <Ask
          label="Place a hold"
          title="Hold this case"
          confirm="Place the hold"
          submit={(field) => post(api`holds`, { case_id: id, reason: field('reason') }).then(onDone)}
        >
          <p>
            It blocks expiry and erasure for the case's sessions, for those that are possibly its people's, and for any
            that join it later. Narrowing or closing the case lifts nothing.
          </p>
          <ReasonField />
        </Ask>
      </div>
      <Loaded from={holds}>
        {(all) =>
          all
            .filter(({ case_id }) => case_id === id)
            .map((hold) => (
              <div key={hold.id} class="row small">
                <span class="grow text">{hold.reason}</span>
                <ReleaseHold hold={hold} onDone={onDone} />
              </div>
            ))
        }
      </Loaded>
    </section>
  )
}
