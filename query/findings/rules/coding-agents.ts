import type { MetadataRule } from '../rule.ts'

export const permissionsBypassed: MetadataRule = {
  name: 'permissions_bypassed',
  title: 'A coding agent ran with permissions bypassed',
  severity: 'high',
  oncePer: 'session',
  check: ({ permission_mode }) =>
    permission_mode === 'bypassPermissions' ? ['The agent could run any tool without asking.'] : undefined,
}

export const agentSettingsChanged: MetadataRule = {
  name: 'agent_settings_changed',
  title: "A coding agent's hooks or permissions may have changed",
  severity: 'medium',
  oncePer: 'step',
  check: ({ changes_settings }) =>
    changes_settings ? ['A file that holds hook or permission settings was changed during the session.'] : undefined,
}
