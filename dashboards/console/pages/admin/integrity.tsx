import type { VNode } from 'preact'
import { useEffect, useState } from 'preact/hooks'
import type { PublicKeys } from '../../../../query/api/routes/evidence.ts'
import type { Verification } from '../../../../query/evidence/background-verification.ts'
import type { Fault as LedgerFault, Report } from '../../../../query/evidence/report.ts'
import { api, post, request } from '../../api.ts'
import { useAction, useGet } from '../../loading.ts'
import { sessionLink } from '../../location.ts'
import { Copyable } from '../../parts/copyable.tsx'
import { fieldsOf } from '../../parts/dialog.tsx'
import { Badge, Tile } from '../../parts/labels.tsx'
import { type Column, Fault, Loaded, Table } from '../../parts/states.tsx'
import { count, plural, sentence, when } from '../../words.ts'

const COLUMNS: Column<LedgerFault>[] = [
  { title: 'Fault', cell: ({ kind }) => <Badge tone="bad">{sentence(kind)}</Badge> },
  { title: 'What', kind: 'wide', cell: ({ description }) => description },
  {
    title: 'Session',
    kind: 'tight',
    cell: ({ session_id }) => session_id && <a href={sessionLink(session_id)}>{session_id}</a>,
  },
]

const REFRESH_MS = 5000

function BackgroundCheck(): VNode {
  const verification = useGet<Verification>(api`integrity/background`)
  useEffect(() => {
    const timer = setInterval(verification.reload, REFRESH_MS)
    return () => clearInterval(timer)
  }, [])
  return (
    <Loaded from={verification}>
      {({ progress, last }) => (
        <>
          <div class="tiles">
            <Tile name="Background check" value={progress === null ? 'Idle' : `${Math.floor(100 * progress)}% done`} />
            <Tile
              name="Last result"
              value={!last ? 'None yet' : last.ok ? 'No faults' : plural(last.fault_count, 'fault')}
            />
            <Tile name="Last finished" value={last ? when(last.finished_at) : 'Never'} />
          </div>
          {last && !last.ok && <Table columns={COLUMNS} items={last.faults} />}
        </>
      )}
    </Loaded>
  )
}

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
      <BackgroundCheck />
      <form class="card stack" onSubmit={onSubmit}>
        <h2>Check the ledger</h2>
        <p class="muted">
          This hashes every stored record again, compares the result with the signed checkpoints, and checks that
          sessions and findings are as the ledger gives them.
        </p>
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
