import type { Connector, ConnectorParts } from './connector.ts'

/** Each is loaded only when it is configured, since a service's SDK is large. */
const KINDS = {
  'managed-agents': async () => (await import('./managed-agents/managed-agents.ts')).ManagedAgents,
}

export async function createConnector(parts: ConnectorParts): Promise<Connector> {
  return new (await KINDS[parts.config.type]())(parts)
}
