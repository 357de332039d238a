import type { VNode } from 'preact'
import { useState } from 'preact/hooks'
import type { ImportResult } from '../../../../query/identity/logs/import.ts'
import { api, request, withQuery } from '../../api.ts'
import { useAction } from '../../loading.ts'
import { fieldsOf } from '../../parts/dialog.tsx'
import { Tile } from '../../parts/labels.tsx'
import { type Column, Fault, Table } from '../../parts/states.tsx'
import { count, sentence } from '../../words.ts'

const SHOWN = 200
const FORMAT_NAMES: Record<string, string> = { own_log: 'Your own', entra: 'Entra', litellm: 'LiteLLM', nginx: 'nginx' }
const COLUMNS: Column<ImportResult['skipped'][number]>[] = [
  { title: 'Line', kind: 'number', cell: ({ line }) => line },
  { title: 'Why it was skipped', kind: 'wide', cell: ({ reason }) => sentence(reason) },
]

export function IdentityLogs(): VNode {
  const { busy, error, run } = useAction()
  const [result, setResult] = useState<ImportResult>()
  function onSubmit(event: SubmitEvent): void {
    event.preventDefault()
    const form = event.currentTarget as HTMLFormElement
    const [field, file] = [fieldsOf(form), new FormData(form).get('file') as File]
    const url = withQuery(api`identity-logs`, { name: file.name, date_order: field('order'), time_zone: field('zone') })
    setResult(undefined)
    run(async () => setResult(await request(url, { method: 'POST', body: file })))
  }
  return (
    <>
      <form class="card stack" onSubmit={onSubmit}>
        <h2>Import an identity log</h2>
        <p class="muted">
          Entra sign-ins, LiteLLM, nginx or a log of your own, as it was saved. Sessions that it explains get their user
          within seconds. Importing it twice adds nothing.
        </p>
        <div class="grid three">
          <label>
            File
            <input type="file" name="file" required />
          </label>
          <label>
            Dates such as 03/04
            <select name="order">
              <option value="">Detect from the file</option>
              <option value="dmy">Day first</option>
              <option value="mdy">Month first</option>
            </select>
          </label>
          <label>
            Time zone, for times without one
            <input name="zone" placeholder="UTC" />
          </label>
        </div>
        <Fault message={error} />
        <div class="row">
          <button type="submit" class="primary" aria-busy={busy}>
            {busy ? 'Importing…' : 'Import'}
          </button>
        </div>
      </form>
      {result && (
        <div class="stack" role="status">
          <div class="tiles">
            <Tile name="Format" value={FORMAT_NAMES[result.format ?? ''] ?? 'No rows'} />
            <Tile name="Imported" value={count(result.imported)} />
            <Tile name="Already known" value={count(result.duplicates)} />
            <Tile name="Skipped" value={count(result.skipped_count)} />
          </div>
          {result.skipped.length > 0 && <Table columns={COLUMNS} items={result.skipped.slice(0, SHOWN)} />}
          {result.skipped.length > SHOWN && (
            <p class="muted">
              These are the first {SHOWN}. <code>agent-audit import</code> lists them all.
            </p>
          )}
        </div>
      )}
    </>
  )
}
