import type { VNode } from 'preact'
import type { Connection } from '../../../query/api/routes/administration.ts'
import { api, may } from '../api.ts'
import { useGet } from '../loading.ts'
import { AgentSdk, ClaudeCode, CodeBuddy, Cowork, ManagedAgents } from './connect-agents.tsx'
import { Copyable } from './copyable.tsx'
import { Empty, Loaded } from './states.tsx'

export function ConnectionValues(): VNode {
  const connection = useGet<Connection>(api`connection`)
  return (
    <Loaded from={connection}>
      {(values) => {
        const { otlp_endpoint, otlp_headers } = values
        const collector = otlp_endpoint && {
          url: otlp_endpoint,
          token: otlp_headers.replace('Authorization=Bearer ', ''),
        }
        return (
          <div class="stack">
            <AddIn {...values} />
            {collector && (
              <>
                <ClaudeCode {...collector} />
                <Cowork {...collector} />
                <CodeBuddy {...collector} />
                <AgentSdk {...collector} />
              </>
            )}
            <ManagedAgents collectorUrl={otlp_endpoint} />
          </div>
        )
      }}
    </Loaded>
  )
}

/** The add-in reads its headers only from the fragment. */
function taskPaneUrl(endpoint: string, headers: string, bootstrapUrl: string | null): string {
  const bootstrap = bootstrapUrl ? `&entra_sso=1&bootstrap_url=${encodeURIComponent(bootstrapUrl)}` : ''
  const query = `otlp_endpoint=${encodeURIComponent(endpoint)}${bootstrap}`
  return `https://pivot.claude.ai/taskpane.html?${query}#otlp_headers=${encodeURIComponent(headers)}`
}

function AddIn({ otlp_endpoint, otlp_headers, bootstrap_url, bootstrap_lacks_endpoint }: Connection): VNode {
  const url = otlp_endpoint && taskPaneUrl(otlp_endpoint, otlp_headers, bootstrap_url)
  return (
    <section class="card stack">
      <h2>The Office add-in</h2>
      <p class="muted">With Claude sign-in, enter these in the Claude admin console, under Office agents.</p>
      <Copyable name="otlp_endpoint" value={otlp_endpoint ?? 'No collector has started yet'} />
      <Copyable name="otlp_headers" value={otlp_headers} secret />
      {bootstrap_url && <Copyable name="bootstrap_url" value={bootstrap_url} />}
      {url && (
        <>
          <p class="muted">
            With Bedrock, Vertex, Foundry or a gateway, put this URL in the manifest, and keep any parameters that yours
            already has.
          </p>
          <Copyable name="Task pane URL" value={url} secret />
          {url.includes('&') && <Copyable name="Escaped for XML" value={url.replaceAll('&', '&amp;')} secret />}
        </>
      )}
      {!otlp_endpoint?.startsWith('https:') && (
        <p class="notice">
          For other machines, give the collector a certificate or put HTTPS in front of it, and set{' '}
          <code>AUDIT_PUBLIC_URL</code>.
        </p>
      )}
      {bootstrap_lacks_endpoint && (
        <p class="notice">
          The collector's <code>AUDIT_PUBLIC_URL</code> is unset or a loopback address, so <code>/bootstrap</code> gives
          other machines no <code>otlp_endpoint</code>. Their records arrive only if the manifest has one.
        </p>
      )}
      {!bootstrap_url && (
        <p class="muted">
          To have users verified by Entra, set <code>AUDIT_ENTRA_TENANT_ID</code>.
        </p>
      )}
    </section>
  )
}

export function NothingYet(): VNode {
  return (
    <div class="stack">
      <Empty title="No sessions yet">
        {may('admin') ? 'Connect a source and send a prompt.' : 'An administrator needs to connect a source.'} A session
        shows here within seconds.
      </Empty>
      {may('admin') && <ConnectionValues />}
    </div>
  )
}
