import { blocks } from '../../cli/demo/agents/agent-session.ts'

const USAGE = { input_tokens: 70, output_tokens: 9, cache_read_input_tokens: 0, cache_creation_input_tokens: 0 }

/** Asks for an MCP tool, whose policy says `allow`, `ask` or `deny`. Returns the call's id. */
export function askMcp(session, type, reason_code = undefined, input = {}) {
  const evaluation = { type: 'auto', evaluated_permission: { type, reason_code } }
  const use = { type: 'agent.mcp_tool_use', name: 'post_entry', mcp_server_name: 'books', input }
  return session.request(10, 10, { ...use, evaluated_permission: type, evaluation })[0]
}

export const answerMcp = (session, mcp_tool_use_id, text = 'Done', is_error = false) =>
  session.add({ type: 'agent.mcp_tool_result', mcp_tool_use_id, content: blocks(text), is_error })

export const confirm = (session, tool_use_id, result) =>
  session.add({ type: 'user.tool_confirmation', tool_use_id, result })

export const authorOf = ({ session }) => ({ type: 'session_actor', session_id: session.id })

/** Adds a change of every kind, and a session with every kind of step, which it returns. All content holds `mark`. */
export function addSamples(workspace, mark) {
  const [agent, environment] = [workspace.agent('Closer'), workspace.environment('Finance', ['api.example.com'])]
  const [store, vault] = [workspace.store('Notes'), workspace.vault('Ada')]
  workspace.credential(vault, `https://books.example.com/${mark}`)
  const session = workspace.session(agent, environment, { metadata: { external_user_id: 'ada@demo.example' } })
  const outcome_id = 'outc_1'
  const grade = (iteration, result) =>
    session.add({
      ...{ type: 'span.outcome_evaluation_end', outcome_id, iteration, result },
      ...{ explanation: `Graded <${result}> ${mark}`, usage: USAGE },
    })

  const rubric = { type: 'text', content: `Totals must tie ${mark}` }
  session.prompt({ type: 'user.define_outcome', outcome_id, description: `Close ${mark}`, rubric, max_iterations: 3 })
  session.delegate('Researcher', `Find the rate ${mark}`, (child) => {
    child.useTool('web_fetch', { url: `https://example.com/${mark}` }, `1.08 ${mark}`)
    return `The rate is 1.08 ${mark}`
  })
  const asked = askMcp(session, 'ask', 'indeterminate', { memo: mark })
  confirm(session, asked, 'allow')
  answerMcp(session, asked, `Posted ${mark}`)
  answerMcp(session, askMcp(session, 'deny', 'high_risk'), 'Denied', true)
  workspace.wait(5)
  workspace.remember(store, `/rates/${mark}.md`, `Use 1.08 ${mark}`, authorOf(session))
  workspace.wait(5)
  grade(0, 'needs_revision')
  session.request(
    10,
    10,
    ...['First', 'Second'].map((text) => ({ type: 'agent.message', content: blocks(`${text} ${mark}`) })),
  )
  grade(1, 'satisfied')
  session.idle()

  workspace.wait(60_000)
  session.prompt(`Once more ${mark}`)
  session.add({ type: 'session.updated', agent: session.session.agent })
  session.add({ type: 'agent.daydream', about: mark })
  const error = { type: 'model_overloaded_error', message: `Busy ${mark}`, retry_status: { type: 'retrying' } }
  session.add({ type: 'session.error', error })
  askMcp(session, 'ask')
  session.add({ type: 'user.interrupt' })
  session.add({ type: 'session.status_idle', stop_reason: { type: 'budget_reached' } })
  session.idle()

  workspace.remember(store, `/policy/${mark}.md`, `Be brief ${mark}`, { type: 'api_actor', api_key_id: 'apikey_1' })
  workspace.remember(store, `/policy/${mark}.md`, null, { type: 'user_actor', user_id: 'user_1' })
  const old = workspace.vault('Old')
  old.archived_at = workspace.time()
  return session
}
