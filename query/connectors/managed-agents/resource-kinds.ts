import type { ResourceKind } from './resources.ts'

/** Archived objects are hidden unless they are asked for. */
const ALL = { include_archived: true, limit: 100 }

export const AGENTS: ResourceKind = {
  kind: 'agent',
  plural: 'the agents',
  list: (beta, options, page) => beta.agents.list({ ...ALL, page }, options),
  retrieve: (id) => (beta, options) => beta.agents.retrieve(id, {}, options),
  versions: (id) => (beta, options, page) => beta.agents.versions.list(id, { page }, options),
}

export const ENVIRONMENTS: ResourceKind = {
  kind: 'environment',
  plural: 'the environments',
  list: (beta, options, page) => beta.environments.list({ ...ALL, page }, options),
  retrieve: (id) => (beta, options) => beta.environments.retrieve(id, {}, options),
}

export const MEMORY_STORES: ResourceKind = {
  kind: 'memory_store',
  plural: 'the memory stores',
  list: (beta, options, page) => beta.memoryStores.list({ ...ALL, page }, options),
  retrieve: (id) => (beta, options) => beta.memoryStores.retrieve(id, {}, options),
}

export const VAULTS: ResourceKind = {
  kind: 'vault',
  plural: 'the vaults',
  list: (beta, options, page) => beta.vaults.list({ ...ALL, page }, options),
  retrieve: (id) => (beta, options) => beta.vaults.retrieve(id, {}, options),
}

export function credentialsOf(vault_id: string): ResourceKind {
  return {
    kind: 'credential',
    plural: "a vault's credentials",
    parent_id: vault_id,
    list: (beta, options, page) => beta.vaults.credentials.list(vault_id, { ...ALL, page }, options),
    retrieve: (id) => (beta, options) => beta.vaults.credentials.retrieve(id, { vault_id }, options),
  }
}
