import type { BetaManagedAgentsAgent as Agent } from '@anthropic-ai/sdk/resources/beta/agents/agents'
import type { BetaEnvironment as Environment } from '@anthropic-ai/sdk/resources/beta/environments/environments'
import type { BetaManagedAgentsMemoryStore as Store } from '@anthropic-ai/sdk/resources/beta/memory-stores/memory-stores'
import type {
  BetaManagedAgentsActor as Actor,
  BetaManagedAgentsMemoryVersion as MemoryVersion,
} from '@anthropic-ai/sdk/resources/beta/memory-stores/memory-versions'
import type { BetaManagedAgentsSession as Session } from '@anthropic-ai/sdk/resources/beta/sessions/sessions'
import type { BetaManagedAgentsCredential as Credential } from '@anthropic-ai/sdk/resources/beta/vaults/credentials'
import type { BetaManagedAgentsVault as Vault } from '@anthropic-ai/sdk/resources/beta/vaults/vaults'
import { rfc3339 } from '../../../core/clock.ts'
import { AgentSession } from './agent-session.ts'

type Times = { created_at: string; updated_at: string; archived_at: null }

/** A generated Managed Agents workspace, in the shapes of the SDK's types. Each list is oldest first. */
export class Workspace {
  sessions: AgentSession[] = []
  /** Every version of every agent. */
  agentVersions: Agent[] = []
  environments: Environment[] = []
  stores: Store[] = []
  memoryVersions: MemoryVersion[] = []
  vaults: Vault[] = []
  credentials: Credential[] = []
  /** The workspace's clock in microseconds. It moves on by one with every time that it gives. */
  micros: number
  #count = 0

  constructor(now: number) {
    this.micros = now * 1000
  }

  id(prefix: string): string {
    return `${prefix}_${String(++this.#count).padStart(8, '0')}`
  }

  time(): string {
    this.micros++
    return rfc3339(Math.floor(this.micros / 1000)).replace('Z', `${String(this.micros % 1000).padStart(3, '0')}Z`)
  }

  wait(milliseconds: number): void {
    this.micros += milliseconds * 1000
  }

  /** Pass an agent's `id` to make its next version. */
  agent(name: string, more: Partial<Agent> = {}): Agent {
    const last = this.agentVersions.findLast(({ id }) => id === more.id)
    const times = this.#times()
    const agent: Agent = {
      ...{ id: this.id('agent'), type: 'agent', name, description: null, system: null, metadata: {} },
      ...{ model: { id: 'claude-sonnet-4-5' }, tools: [], mcp_servers: [], skills: [], multiagent: null },
      ...{ execution_identity: { type: 'service_account' }, version: (last?.version ?? 0) + 1 },
      ...{ ...times, created_at: last?.created_at ?? times.created_at },
      ...more,
    }
    return added(this.agentVersions, agent)
  }

  environment(name: string, allowed_hosts: string[]): Environment {
    const networking = {
      type: 'limited',
      allowed_hosts,
      allow_mcp_servers: true,
      allow_package_managers: false,
    } as const
    const packages = { apt: [], cargo: [], gem: [], go: [], npm: [], pip: [] }
    return added(this.environments, {
      ...{ id: this.id('env'), type: 'environment', name, description: null, metadata: {}, ...this.#times() },
      config: { type: 'cloud', networking, packages },
    })
  }

  store(name: string): Store {
    return added(this.stores, {
      id: this.id('memstore'),
      type: 'memory_store',
      name,
      description: '',
      metadata: {},
      ...this.#times(),
    })
  }

  /** Null content deletes the memory. */
  remember(store: Store, path: string, content: string | null, created_by: Actor): MemoryVersion {
    const last = this.memoryVersions.findLast((one) => one.memory_store_id === store.id && one.path === path)
    return added(this.memoryVersions, {
      ...{ id: this.id('memver'), type: 'memory_version', memory_store_id: store.id },
      ...{ memory_id: last?.memory_id ?? this.id('mem'), created_at: this.time(), created_by, path, content },
      operation: content === null ? 'deleted' : last ? 'modified' : 'created',
    })
  }

  redact(version: MemoryVersion, redacted_by: Actor): void {
    Object.assign(version, { content: null, path: null, redacted_at: this.time(), redacted_by })
  }

  vault(display_name: string, metadata: Vault['metadata'] = {}): Vault {
    return added(this.vaults, { id: this.id('vlt'), type: 'vault', display_name, metadata, ...this.#times() })
  }

  credential(vault: Vault, mcp_server_url: string): Credential {
    return added(this.credentials, {
      ...{ id: this.id('vcrd'), type: 'vault_credential', vault_id: vault.id, metadata: {}, ...this.#times() },
      auth: { type: 'static_bearer', mcp_server_url },
    })
  }

  session(agent: Agent, environment: Environment, more: Partial<Session> = {}): AgentSession {
    const session: Session = {
      ...{ id: this.id('sesn'), type: 'session', status: 'idle', title: null, metadata: {}, ...this.#times() },
      ...{ agent: { ...agent, multiagent: null }, environment_id: environment.id, vault_ids: [], resources: [] },
      ...{ async_tools: { type: 'disabled' }, budget: null, outcome_evaluations: [], stats: {}, usage: {} },
      ...more,
    }
    // Objects made of many spreads are slow to search, and a copy is not.
    return added(this.sessions, new AgentSession(this, structuredClone(session)))
  }

  #times(): Times {
    const created_at = this.time()
    return { created_at, updated_at: created_at, archived_at: null }
  }
}

function added<Item>(list: Item[], item: NoInfer<Item>): Item {
  list.push(item)
  return item
}
