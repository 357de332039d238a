import type { Choices } from './choices.ts'
import { TOKEN_VARIABLE } from './telemetry.ts'

/** The worktree events are left out, because a hook on them takes over the creation and removal of worktrees. */
const EVENTS = [
  'SessionStart',
  'SessionEnd',
  'UserPromptSubmit',
  'PreToolUse',
  'PostToolUse',
  'PostToolUseFailure',
  'PostToolBatch',
  'PermissionRequest',
  'PermissionDenied',
  'MessageDisplay',
  'Stop',
  'StopFailure',
  'Interrupt',
  'SubagentStart',
  'SubagentStop',
  'PreCompact',
  'PostCompact',
  'ConfigChange',
  'Elicitation',
  'ElicitationResult',
]

const TIMEOUT_SECONDS = 5

/** The contents of `hooks/hooks.json`. */
export function hooksFile(choices: Choices): object {
  const handler = choices.spool ? commandHandler(choices) : httpHandler(choices)
  return { hooks: Object.fromEntries(EVENTS.map((event) => [event, [{ hooks: [handler] }]])) }
}

function httpHandler({ collectorUrl }: Choices): object {
  return {
    type: 'http',
    url: `${collectorUrl}/v1/hooks`,
    headers: { Authorization: `Bearer $${TOKEN_VARIABLE}` },
    allowedEnvVars: [TOKEN_VARIABLE],
    timeout: TIMEOUT_SECONDS,
  }
}

/** The shell keeps the hook silent and successful even if Node is missing or cannot start. */
function commandHandler({ node }: Choices): object {
  const command = `"${node}" "\${CLAUDE_PLUGIN_ROOT}/scripts/hook.cjs" >/dev/null 2>&1 || true`
  return { type: 'command', command, timeout: TIMEOUT_SECONDS }
}
