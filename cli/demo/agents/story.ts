import { HOUR } from '../../../core/clock.ts'
import { person } from '../people.ts'
import { type AgentSession, blocks } from './agent-session.ts'
import type { Workspace } from './workspace.ts'

export const USER_KEY = 'external_user_id'

const NOTES = '/coverage/harbour-freight-lines.md'
const FIRST_NOTE = '# Harbour Freight Lines\n\n- Reports in USD\n- Fiscal year ends in March\n- Net debt: 412m\n'
const SECOND_NOTE = `${FIRST_NOTE.replace('412m', '388m')}- Leases are left out of net debt\n`

/** A coordinator with two subagents, an outcome that takes two gradings, and a memory. Every name and figure is made up. */
export function tellAgentStory(workspace: Workspace): AgentSession {
  const agent = workspace.agent('Earnings coordinator', {
    system: 'Update the coverage model after each earnings release.',
    mcp_servers: [{ type: 'url', name: 'market-data', url: 'https://market-data.demo.example/mcp' }],
  })
  const environment = workspace.environment('Research', ['filings.demo.example'])
  const store = workspace.store('Coverage notes')
  const vault = workspace.vault('Research desk', { [USER_KEY]: person(0).email })
  workspace.credential(vault, 'https://market-data.demo.example/mcp')
  workspace.remember(store, NOTES, FIRST_NOTE, { type: 'api_actor', api_key_id: workspace.id('apikey') })
  workspace.wait(HOUR)

  const resources = [{ type: 'memory_store', memory_store_id: store.id } as const]
  const run = workspace.session(agent, environment, { title: 'Third-quarter update', vault_ids: [vault.id], resources })
  const outcome_id = workspace.id('outc')
  run.prompt({
    type: 'user.define_outcome',
    outcome_id,
    description: 'Update the Harbour Freight Lines model for the third quarter, and write a one-page summary.',
    rubric: { type: 'text', content: '- Every figure cites the filing\n- Net debt agrees with the balance sheet' },
    max_iterations: 3,
  })
  run.useTool('read', { file_path: `/mnt/memory${NOTES}` }, FIRST_NOTE)
  run.delegate('Filing reader', 'Fetch the third-quarter filing, and give revenue, EBITDA and net debt.', (reader) => {
    const figures = 'Revenue,1284\nEBITDA,231\nBorrowings,502\nCash,114\nLeases,96'
    reader.useTool('web_fetch', { url: 'https://filings.demo.example/hfl/q3' }, figures)
    return 'Revenue was 1,284m and EBITDA 231m. Net debt is 484m.'
  })
  run.delegate('Model updater', 'Put those figures into the model, with the closing price.', (updater) => {
    const call = { mcp_server_name: 'market-data', name: 'closing_price', input: { ticker: 'HFL' } }
    const [id = ''] = updater.request(1900, 60, { type: 'agent.mcp_tool_use', ...call, evaluated_permission: 'ask' })
    workspace.wait(45_000)
    updater.add({ type: 'user.tool_confirmation', tool_use_id: id, result: 'allow' })
    updater.add({ type: 'agent.mcp_tool_result', mcp_tool_use_id: id, content: blocks('41.20'), is_error: false })
    updater.useTool('bash', { command: 'python update_model.py --quarter Q3 --price 41.20' }, 'Updated 38 cells.')
    return 'The model is updated.'
  })
  run.reply('The model and the summary are ready.')

  function grade(iteration: number, result: string, explanation: string): void {
    const outcome_evaluation_start_id = run.add({ type: 'span.outcome_evaluation_start', outcome_id, iteration })
    const usage = { input_tokens: 3200, output_tokens: 140, cache_read_input_tokens: 0, cache_creation_input_tokens: 0 }
    workspace.wait(6000)
    const verdict = { outcome_id, outcome_evaluation_start_id, iteration, result, explanation, usage }
    run.add({ type: 'span.outcome_evaluation_end', ...verdict })
  }
  grade(0, 'needs_revision', 'Net debt includes leases. The balance sheet gives 502m less 114m, which is 388m.')
  const edit = {
    file_path: '/mnt/session/outputs/summary.md',
    old_string: 'Net debt: 484m',
    new_string: 'Net debt: 388m',
  }
  run.useTool('edit', edit, 'Edited.')
  run.useTool('write', { file_path: `/mnt/memory${NOTES}`, content: SECOND_NOTE }, 'Written.')
  workspace.remember(store, NOTES, SECOND_NOTE, { type: 'session_actor', session_id: run.session.id })
  run.reply('Net debt is now 388m, without leases. I noted that for next quarter.')
  grade(1, 'satisfied', 'Every figure cites the filing, and net debt agrees with the balance sheet.')
  run.idle()
  return run
}
