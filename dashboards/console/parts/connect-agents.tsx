import type { VNode } from 'preact'
import { agentEnvironment, TOKEN_VARIABLE } from '../../../cli/plugin/telemetry.ts'
import { Copyable } from './copyable.tsx'

interface Collector {
  url: string
  token: string
}

const PLUGIN_FOLDER = '/opt/agent-audit-plugin'

const settingsJson = ({ url, token }: Collector): string =>
  JSON.stringify({ env: agentEnvironment(url, token) }, null, 2)

export function ClaudeCode(collector: Collector): VNode {
  return (
    <section class="card stack">
      <h2>Claude Code</h2>
      <p class="muted">
        This command writes the plugin, which records each tool's whole input and output, and prints the managed
        settings that install it. Add <code>--spool</code> to keep events through an outage, or if the collector has a
        private address.
      </p>
      <Copyable name="Plugin" value={`agent-audit plugin ${PLUGIN_FOLDER} --url ${collector.url}`} />
      <p class="muted">Without the plugin, these managed settings send prompts, tool calls and cost, but no output.</p>
      <Copyable name="Managed settings" value={settingsJson(collector)} secret />
    </section>
  )
}

export function Cowork({ url, token }: Collector): VNode {
  return (
    <section class="card stack">
      <h2>Cowork</h2>
      <p class="muted">
        Enter these in its monitoring settings. With a third-party provider, it sends no content until you set{' '}
        <code>otlpContentCapture</code>.
      </p>
      <Copyable name="OTLP endpoint" value={url} />
      <Copyable name="OTLP headers" value={`Authorization=Bearer ${token}`} secret />
    </section>
  )
}

export function CodeBuddy(collector: Collector): VNode {
  return (
    <section class="card stack">
      <h2>CodeBuddy</h2>
      <p class="muted">It runs the same plugin as Claude Code, with the same variables in its settings.</p>
      <Copyable name="Command" value={`codebuddy --plugin-dir ${PLUGIN_FOLDER}`} />
      <Copyable name="Settings" value={settingsJson(collector)} secret />
    </section>
  )
}

export function AgentSdk({ token }: Collector): VNode {
  const options = `query({ prompt, options: { plugins: [{ type: 'local', path: '${PLUGIN_FOLDER}' }] } })`
  return (
    <section class="card stack">
      <h2>The Agent SDK</h2>
      <p class="muted">Load the same plugin in your program, and put the token in its environment.</p>
      <Copyable name="Code" value={options} />
      <Copyable name="Environment" value={`${TOKEN_VARIABLE}=${token}`} secret />
    </section>
  )
}

const CONNECTOR_CONFIG = `connectors:
  - name: agents
    type: managed-agents
    api_key: \${env:AGENTS_KEY}
    user_metadata_key: external_user_id`

export function ManagedAgents({ collectorUrl }: { collectorUrl: string | null }): VNode {
  return (
    <section class="card stack">
      <h2>Managed Agents</h2>
      <p class="muted">
        A connector reads a workspace's sessions, memory and vaults. Add it to the config file, give the query service
        the API key, and restart. Its progress shows under <a href="/admin/pipeline">Pipeline</a>.
      </p>
      <Copyable name="Config file" value={CONNECTOR_CONFIG} />
      {collectorUrl && (
        <>
          <p class="muted">
            To learn of changes at once, and of credentials that fail to refresh, add this webhook in the Claude
            Console, and set the connector's <code>webhook_secret</code>. It needs public HTTPS on port 443.
          </p>
          <Copyable name="Webhook URL" value={`${collectorUrl}/webhooks/agents`} />
        </>
      )}
    </section>
  )
}
