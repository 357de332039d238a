import type { VNode } from 'preact'
import { useState } from 'preact/hooks'
import type { Scope } from '../../../../core/settings/sign-in-config.ts'
import type { ApiKey } from '../../../../query/api/access/api-keys.ts'
import { api, may, post, request } from '../../api.ts'
import { useList } from '../../loading.ts'
import { Copyable } from '../../parts/copyable.tsx'
import { Ask, type Fields } from '../../parts/dialog.tsx'
import { Badge, Time } from '../../parts/labels.tsx'
import { type Column, Empty, PagedTable } from '../../parts/states.tsx'

const SCOPE_WORDS: Record<Scope, string> = {
  'events:read': 'Read the feed',
  'sessions:read': 'Read sessions, without content',
  'content:read': 'Read content',
  review: 'Review and assign',
  import: 'Import identity logs',
  govern: 'Place holds and erase',
  admin: 'Administer',
}

export function Keys(): VNode {
  const list = useList<ApiKey>(api`keys`)
  const [token, setToken] = useState<string>()
  async function create(field: Fields): Promise<void> {
    if (!field('scopes')) throw new Error('Choose at least one scope.')
    const body = { name: field('name'), scopes: field('scopes').split(','), expires_at: field('expires') || null }
    setToken((await post<{ token: string }>(api`keys`, body)).token)
    list.reload()
  }
  const revoke = ({ id, name, revoked_at }: ApiKey): VNode =>
    revoked_at ? (
      <Badge>Revoked</Badge>
    ) : (
      <Ask
        label="Revoke"
        title={`Revoke ${name}?`}
        confirm="Revoke"
        danger
        submit={() => request(api`keys/${id}`, { method: 'DELETE' }).then(list.reload)}
      >
        <p>Whatever uses this key stops working at once.</p>
      </Ask>
    )
  const columns: Column<ApiKey>[] = [
    {
      title: 'Key',
      kind: 'wide',
      cell: ({ name, scopes }) => (
        <>
          <b>{name}</b>
          <div class="small muted">{scopes.join(', ')}</div>
        </>
      ),
    },
    { title: 'Created', kind: 'tight', cell: ({ created_at }) => <Time at={created_at} /> },
    { title: 'Last used', kind: 'tight', cell: ({ last_used_at }) => <Time at={last_used_at} /> },
    { title: 'Expires', kind: 'tight', cell: ({ expires_at }) => <Time at={expires_at} /> },
    { title: 'Status', kind: 'tight', cell: revoke },
  ]
  return (
    <>
      <div class="row">
        <p class="muted grow">Keys let a SIEM or a script use the API.</p>
        <Ask label="Create a key" title="Create a key" confirm="Create" submit={create}>
          <label>
            Name
            <input name="name" required maxLength={100} />
          </label>
          <fieldset>
            <legend>It may</legend>
            {Object.entries(SCOPE_WORDS).map(([scope, words]) => (
              <label key={scope} class="check">
                <input type="checkbox" name="scopes" value={scope} disabled={scope === 'content:read' && !may(scope)} />
                {words}
              </label>
            ))}
          </fieldset>
          <label>
            Expires at 00:00 UTC on (optional)
            <input type="date" name="expires" />
          </label>
        </Ask>
      </div>
      {token && (
        <div class="card stack" role="status">
          <b>Copy the token now. It is not shown again.</b>
          <Copyable key={token} name="Token" value={token} />
        </div>
      )}
      <PagedTable list={list} columns={columns} empty={<Empty title="No keys yet" />} />
    </>
  )
}
