import type { VNode } from 'preact'
import { useState } from 'preact/hooks'
import type { Connection } from '../../../query/api/routes/administration.ts'
import { api, may } from '../api.ts'
import { useGet } from '../loading.ts'
import { Empty, Loaded } from './states.tsx'

export function Copyable({ name, value, secret }: { name: string; value: string; secret?: boolean }): VNode {
  const [isShown, setShown] = useState(!secret)
  const [isCopied, setCopied] = useState(false)
  return (
    <div class="copyable">
      <span>{name}</span>
      <code>{isShown ? value : '•'.repeat(32)}</code>
      {!isShown && (
        <button type="button" aria-label={`Show ${name}`} onClick={() => setShown(true)}>
          Show
        </button>
      )}
      {navigator.clipboard && (
        <button
          type="button"
          aria-label={`Copy ${name}`}
          onClick={() => navigator.clipboard.writeText(value).then(() => setCopied(true))}
        >
          {isCopied ? 'Copied' : 'Copy'}
        </button>
      )}
    </div>
  )
}

export function ConnectionValues(): VNode {
  const connection = useGet<Connection>(api`connection`)
  return (
    <Loaded from={connection}>
      {({ otlp_endpoint, otlp_headers, bootstrap_url, bootstrap_lacks_endpoint }) => (
        <section class="card stack">
          <h2>Give the add-in these values</h2>
          <p class="muted">
            With Claude sign-in, enter them in the Claude admin console, under Office agents. Otherwise add them to the
            task pane URL in the manifest, with the headers after the <code>#</code>.
          </p>
          <Copyable name="otlp_endpoint" value={otlp_endpoint ?? 'No collector has started yet'} />
          <Copyable name="otlp_headers" value={otlp_headers} secret />
          {bootstrap_url && <Copyable name="bootstrap_url" value={bootstrap_url} />}
          {!otlp_endpoint?.startsWith('https:') && (
            <p class="notice">
              For other machines, give the collector a certificate or put HTTPS in front of it, and set{' '}
              <code>AUDIT_PUBLIC_URL</code>.
            </p>
          )}
          {bootstrap_lacks_endpoint && (
            <p class="notice">
              The collector's <code>AUDIT_PUBLIC_URL</code> is unset or a loopback address, so <code>/bootstrap</code>{' '}
              gives other machines no <code>otlp_endpoint</code>. Their records arrive only if the manifest has one.
            </p>
          )}
          {!bootstrap_url && (
            <p class="muted">
              To have users verified by Entra, set <code>AUDIT_ENTRA_TENANT_ID</code>.
            </p>
          )}
        </section>
      )}
    </Loaded>
  )
}

export function NothingYet(): VNode {
  return (
    <div class="stack">
      <Empty title="No sessions yet">
        {may('admin') ? 'Connect the add-in and send a prompt.' : 'An administrator needs to connect the add-in.'} A
        session shows here within seconds.
      </Empty>
      {may('admin') && <ConnectionValues />}
    </div>
  )
}
