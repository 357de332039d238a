import type { VNode } from 'preact'
import { useEffect, useMemo, useState } from 'preact/hooks'
import { withBundleProgress } from '../../../../core/bundle-progress.ts'
import { api, fetchReply, withQuery } from '../../api.ts'
import { useAction } from '../../loading.ts'
import { Fault } from '../../parts/states.tsx'
import { count, plural } from '../../words.ts'

const SAVING_MS = 60_000

function save(file: Blob, name: string): void {
  const href = URL.createObjectURL(file)
  Object.assign(document.createElement('a'), { href, download: name }).click()
  setTimeout(() => URL.revokeObjectURL(href), SAVING_MS)
}

export function CaseBundle({ id }: { id: string }): VNode {
  const { busy, error, run } = useAction()
  const [notes, setNotes] = useState(true)
  const [progress, setProgress] = useState<[done: number, total: number]>()
  const leaving = useMemo(() => new AbortController(), [])
  useEffect(() => () => leaving.abort(), [])

  async function download(): Promise<void> {
    setProgress(undefined)
    const reply = await fetchReply(withQuery(api`cases/${id}/bundle`, { notes }), { signal: leaving.signal })
    const bytes = withBundleProgress(reply, (done, total) => setProgress([done, total]))
    const file = await new Response(bytes, { headers: { 'content-type': 'application/zip' } }).blob().catch(() => {
      throw new Error("The bundle was cut off, and nothing was saved. Try again; the service's log has the cause.")
    })
    save(file, `case-${id}.zip`)
  }
  return (
    <section class="card stack">
      <h2>Hand over</h2>
      <p class="small muted">
        One zip with an index, each transcript and the proofs. Nothing in it is masked. Stay on this page until it is
        saved.
      </p>
      <label class="check">
        <input type="checkbox" checked={notes} onChange={() => setNotes(!notes)} />
        Include the notes
      </label>
      <button type="button" aria-busy={busy} onClick={() => run(download)}>
        Evidence bundle
      </button>
      {busy && <progress aria-label="Sessions bundled" {...(progress && { value: progress[0], max: progress[1] })} />}
      {progress && !error && (
        <p class="small" role="status">
          {busy
            ? `${count(progress[0])} of ${plural(progress[1], 'session')}`
            : `Saved ${plural(progress[0], 'session')}.`}
        </p>
      )}
      <Fault message={error} />
    </section>
  )
}
