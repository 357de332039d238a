import type { MetadataRule } from '../rule.ts'

export const memoryAfterOutsideRead: MetadataRule = {
  name: 'memory_after_outside_read',
  title: 'A memory written after reading from the web or an MCP server',
  severity: 'medium',
  oncePer: 'session',
  check(_event, { watch: { first_outside_read, memory_write } }) {
    if (!first_outside_read || !memory_write || memory_write.time < first_outside_read) return undefined
    return ['Text from outside may have steered what the agent wrote, and later sessions will read it.', memory_write]
  },
}

export const toolsChanged: MetadataRule = {
  name: 'tools_changed',
  title: "An agent's tools or MCP servers changed in mid-session",
  severity: 'medium',
  oncePer: 'step',
  check: (event) =>
    event.type === 'other' && event.changes_tools
      ? ['From here on, the session may have other tools or permissions than it started with.']
      : undefined,
}

export const highRiskCall: MetadataRule = {
  name: 'high_risk_call',
  title: 'A tool call refused as high risk',
  severity: 'high',
  oncePer: 'step',
  check: (event) =>
    event.type === 'tool_call' && event.permission?.evaluated === 'deny' && event.permission.reason_code === 'high_risk'
      ? ["The agent's permission policy judged the call to be of high risk, and did not run it."]
      : undefined,
}

export const credentialRefreshFailed: MetadataRule = {
  name: 'credential_refresh_failed',
  title: "A vault's credential failed to refresh",
  severity: 'medium',
  oncePer: 'step',
  check(event) {
    if (event.type !== 'resource_change' || event.action !== 'refresh_failed') return undefined
    // This finding has no session to lead to, so it names the credential.
    const vault = event.parent_id ? ` in the vault ${event.parent_id}` : ''
    return [`The credential ${event.resource_id}${vault} could not be refreshed. Its grant may have been revoked.`]
  },
}

export const deletedWithGap: MetadataRule = {
  name: 'deleted_with_gap',
  title: 'A session deleted before it was read in full',
  severity: 'high',
  oncePer: 'session',
  check: (event) =>
    event.type === 'other' && event.possible_gap
      ? ['The service no longer has the session, so anything that happened after our last reading is lost.']
      : undefined,
}
