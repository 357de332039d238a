import { afterAll } from 'vitest'
import { startAgentsService } from '../../cli/demo/agents/service.ts'
import { Workspace } from '../../cli/demo/agents/workspace.ts'
import { HOUR } from '../../core/clock.ts'
import { connectorFor, untilCaughtUp } from './connector.ts'
import { useService } from './service.ts'

/**
 * A service whose connector reads a generated workspace, for the tests of one suite. Change the workspace, then await
 * `read()`. `options` are those of `useService`; `connector` adds to the connector's settings.
 */
export function useAgents({ store = 'embedded', connector = {}, config = {}, ...options } = {}) {
  const workspace = new Workspace(Date.now() - HOUR)
  const [agent, environment] = [workspace.agent('Analyst'), workspace.environment('Research', ['api.example.com'])]
  const agents = { workspace, agent, environment, session: (more) => workspace.session(agent, environment, more) }
  agents.service = useService(store, async () => {
    agents.api = await startAgentsService(workspace)
    return { ...options, config: { ...config, connectors: [connectorFor(agents.api, connector)] } }
  })
  agents.read = () => untilCaughtUp(agents.service, { clock: options.clock })
  afterAll(() => agents.api?.close())
  return agents
}
