import type { VNode } from 'preact'
import { useState } from 'preact/hooks'
import type { PublicKeys } from '../../../../query/api/routes/evidence.ts'
import type { Fault as LedgerFault, Report } from '../../../../query/evidence/report.ts'
import { api, post, request } from '../../api.ts'
import { useAction, useGet } from '../../loading.ts'
import { sessionLink } from '../../location.ts'
import { Copyable } from '../../parts/connect.tsx'
import { fieldsOf } from '../../parts/dialog.tsx'
import { Badge, Tile } from '../../parts/labels.tsx'
import { type Column, Fault, Loaded, Table } from '../../parts/states.tsx'
import { count, plural, sentence } from '../../words.ts'

const COLUMNS: Column<LedgerFault>[] = [
  { title: 'Fault', cell: ({ kind }) => <Badge tone="bad">{sentence(kind)}</Badge> },
  { title: 'What', kind: 'wide', cell: ({ description }) => description },
  {
    title: 'Session',
    kind: 'tight',
    cell: ({ session_id }) => session_id && <a href={sessionLink(session_id)}>{session_id}</a>,
  },
]

export function Integrity(): VNode {
  const keys = useGet<PublicKeys>(api`public-keys`)
  const { busy, error, run } = useAction()
  const [report, setReport] = useState<Report>()
  function onSubmit(event: SubmitEvent): void {
    event.preventDefault()
    const checkpoints = fieldsOf(event.currentTarget as HTMLFormElement)('checkpoints').trim()
    setReport(undefined)
    run(async () =>
      setReport(await (checkpoints ? post<Report>(api`integrity`, { checkpoints }) : request<Report>(api`integrity`))),
    )
  }
  return (
    <>
      <form class="card stack" onSubmit={onSubmit}>
        <h2>Check the ledger</h2>
        <p class="muted">This hashes every stored record again, and compares the result with the signed checkpoints.</p>
        <Loaded from={keys}>{({ current }) => <Copyable name="Public key" value={current} />}</Loaded>
        <label>
          A checkpoint event from your SIEM (optional)
          <textarea name="checkpoints" rows={3} />
          <small>With one, the check also catches a history that was rewritten by somebody who holds the key.</small>
        </label>
        <Fault message={error} />
        <div class="row">
          <button type="submit" class="primary" aria-busy={busy}>
            {busy ? 'Checking…' : 'Check now'}
          </button>
        </div>
      </form>
      {report && (
        <div class="stack" role="status">
          <div class="tiles">
            <Tile name="Result" value={report.ok ? 'Intact' : plural(report.faults.length, 'fault')} />
            <Tile name="Entries checked" value={count(report.checked)} />
            <Tile name="Under a signed checkpoint" value={count(report.signed_through)} />
          </div>
          {report.warnings.map((warning) => (
            <p key={warning} class="notice">
              {warning}
            </p>
          ))}
          {!report.ok && <Table columns={COLUMNS} items={report.faults} />}
        </div>
      )}
    </>
  )
}
