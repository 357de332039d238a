import type { VNode } from 'preact'
import { useState } from 'preact/hooks'
import type { PersonErasure } from '../../../query/governance/person-erasure-report.ts'
import { api, post } from '../api.ts'
import { useAction, useLoader } from '../loading.ts'
import { sessionLink } from '../location.ts'
import { Dialog, fieldsOf, ReasonField } from '../parts/dialog.tsx'
import { Fault, Loaded } from '../parts/states.tsx'
import { LEVEL_WORDS, plural, when } from '../words.ts'

const LINKED = 100

/** Always shows the dry run first. */
export function ErasePerson({ user, onDone }: { user: string; onDone(): void }): VNode {
  const [isOpen, setOpen] = useState(false)
  return (
    <>
      <button type="button" onClick={() => setOpen(true)}>
        Erase content
      </button>
      {isOpen && (
        <Dialog title={`Erase the content of ${user}`} onClose={() => setOpen(false)}>
          <Erasure user={user} onDone={onDone} />
        </Dialog>
      )}
    </>
  )
}

function Erasure({ user, onDone }: { user: string; onDone(): void }): VNode {
  const ask = (reason: string, dry_run: boolean): Promise<PersonErasure> =>
    post(api`redactions`, { user, reason, dry_run })
  const plan = useLoader<PersonErasure>(user, (show) => ask('Dry run', true).then(show))
  const [result, setResult] = useState<PersonErasure>()
  const { busy, error, run } = useAction()
  function onSubmit(event: SubmitEvent): void {
    event.preventDefault()
    const reason = fieldsOf(event.currentTarget as HTMLFormElement)('reason')
    run(() => ask(reason, false).then(setResult).finally(onDone))
  }
  return (
    <Loaded from={plan}>
      {(planned) => (
        <form class="stack" onSubmit={onSubmit}>
          <Report report={result ?? planned} />
          {!result && planned.erased.length > 0 && (
            <>
              <ReasonField />
              <Fault message={error && `${error} Part may be erased already; erase again to finish.`} />
              <div class="row end">
                <button type="submit" class="danger" aria-busy={busy}>
                  {busy ? 'Erasing…' : 'Erase for good'}
                </button>
              </div>
            </>
          )}
        </form>
      )}
    </Loaded>
  )
}

function Report({ report }: { report: PersonErasure }): VNode {
  const { dry_run, erased, records, already_erased, left, never_erased, warning } = report
  const amount = `${plural(erased.length, 'session')} (${plural(records, 'record')})`
  return (
    <>
      <p role="status">
        <b>
          {erased.length === 0
            ? 'There is nothing that can be erased.'
            : dry_run
              ? `This would erase the content of ${amount}.`
              : `Erased the content of ${amount}.`}
        </b>
        {dry_run && erased.length > 0 && ' Nothing has been changed yet.'}
        {already_erased > 0 && ` ${plural(already_erased, 'session')} had no content left.`}
      </p>
      {warning && <p class="notice">{warning}</p>}
      {[...new Set(erased.map(({ level }) => level))].map((level) => (
        <Sessions
          key={level}
          verb={dry_run ? 'To erase' : 'Erased'}
          why={LEVEL_WORDS[level][2]}
          items={erased.filter((one) => one.level === level)}
        />
      ))}
      {[...new Set(left.map(({ description }) => description))].map((why) => (
        <Sessions key={why} verb="Left" why={why} items={left.filter(({ description }) => description === why)} />
      ))}
      <b>Erasure never removes</b>
      <ul class="history">
        {never_erased.map((line) => (
          <li key={line}>{line}</li>
        ))}
      </ul>
    </>
  )
}

function Sessions({ verb, why, items }: { verb: string; why: string; items: PersonErasure['erased'] }): VNode {
  return (
    <details>
      <summary>
        {verb}: {plural(items.length, 'session')}. <span class="muted">{why}</span>
      </summary>
      <ul class="stack small footnote">
        {items.slice(0, LINKED).map(({ session_id, started_at }) => (
          <li key={session_id}>
            <a href={sessionLink(session_id)}>
              {when(started_at)} · {session_id.slice(0, 8)}
            </a>
          </li>
        ))}
        {items.length > LINKED && <li>And {items.length - LINKED} more, which the API and the command line list.</li>}
      </ul>
    </details>
  )
}
