import type { VNode } from 'preact'
import { useState } from 'preact/hooks'
import { appName } from '../../../../core/model/app-names.ts'
import type { ImportResult } from '../../../../query/identity/logs/import.ts'
import type { PreviewRow } from '../../../../query/identity/logs/preview.ts'
import { api, request, withQuery } from '../../api.ts'
import { useAction } from '../../loading.ts'
import { fieldsOf } from '../../parts/dialog.tsx'
import { Tile } from '../../parts/labels.tsx'
import { type Column, Fault, Table } from '../../parts/states.tsx'
import { count, sentence } from '../../words.ts'

const SHOWN = 200
const FORMAT_NAMES: Record<string, string> = {
  own_log: 'Your own',
  entra: 'Entra',
  litellm: 'LiteLLM',
  nginx: 'nginx',
  bedrock: 'Bedrock',
  cloudtrail: 'CloudTrail',
  vertex: 'Vertex AI',
  apim: 'API Management',
  w3c: 'W3C (IIS)',
}
const ENCODINGS = ['shift_jis', 'gbk', 'big5', 'euc-kr', 'windows-1250', 'windows-1251', 'windows-1252', 'windows-1254']
const COLUMNS: Column<ImportResult['skipped'][number]>[] = [
  { title: 'Line', kind: 'number', cell: ({ line }) => line },
  { title: 'Why it was skipped', kind: 'wide', cell: ({ reason }) => sentence(reason) },
]
const listed = (values: (string | null)[]): string => values.filter(Boolean).join(', ') || '–'
const PREVIEW_COLUMNS: Column<PreviewRow>[] = [
  { title: 'Line', kind: 'number', cell: ({ line }) => line },
  { title: 'Time (UTC)', kind: 'tight', cell: ({ time }) => time.slice(0, 19).replace('T', ' ') },
  { title: 'User', cell: ({ user }) => listed([user.name, user.email, user.id]) },
  { title: 'Address', cell: ({ address }) => listed([address]) },
  { title: 'App', cell: ({ surface }) => listed([surface && appName(surface)]) },
  {
    title: 'Session, bootstrap and request ids',
    cell: (row) => listed([row.session_id, row.bootstrap_id, ...row.request_ids]),
  },
]

export function IdentityLogs(): VNode {
  const { busy, error, run } = useAction()
  const [result, setResult] = useState<ImportResult>()
  const [isDryRun, setDryRun] = useState(false)
  function onSubmit(event: SubmitEvent): void {
    event.preventDefault()
    const form = event.currentTarget as HTMLFormElement
    const [field, file] = [fieldsOf(form, event.submitter), new FormData(form).get('file') as File]
    const dry_run = field('dry_run')
    const options = { date_order: field('order'), time_zone: field('zone'), encoding: field('encoding'), dry_run }
    const url = withQuery(api`identity-logs`, { name: file.name, ...options })
    setDryRun(Boolean(dry_run))
    setResult(undefined)
    run(async () => setResult(await request(url, { method: 'POST', body: file })))
  }
  return (
    <>
      <form class="card stack" onSubmit={onSubmit}>
        <h2>Import an identity log</h2>
        <p class="muted">
          Entra sign-ins, LiteLLM, nginx, Bedrock, CloudTrail, Vertex AI, API Management, IIS or a log of your own, as
          it was saved. Sessions that it explains get their user within seconds. Importing it twice adds nothing. A dry
          run shows the first rows as we read them, and stores nothing.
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
          <label>
            Encoding, if not Unicode
            <input name="encoding" list="encodings" placeholder="Detect" />
            <datalist id="encodings">
              {ENCODINGS.map((name) => (
                <option key={name} value={name} />
              ))}
            </datalist>
          </label>
        </div>
        <Fault message={error} />
        <div class="row">
          <button type="submit" class="primary" aria-busy={busy && !isDryRun}>
            {busy && !isDryRun ? 'Importing…' : 'Import'}
          </button>
          <button type="submit" name="dry_run" value="true" aria-busy={busy && isDryRun}>
            Dry run
          </button>
        </div>
      </form>
      {result && (
        <div class="stack" role="status">
          <div class="tiles">
            <Tile name="Format" value={FORMAT_NAMES[result.format ?? ''] ?? 'No rows'} />
            {result.preview ? (
              <Tile name="Usable, not stored" value={count(result.usable)} />
            ) : (
              <>
                <Tile name="Imported" value={count(result.imported)} />
                <Tile name="Already known" value={count(result.duplicates)} />
              </>
            )}
            <Tile name="Skipped" value={count(result.skipped_count)} />
          </div>
          {result.warnings.map((warning) => (
            <p key={warning} class="notice">
              {warning}
            </p>
          ))}
          {result.preview?.[0] && <Table columns={PREVIEW_COLUMNS} items={result.preview} />}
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
