import { RESOURCES_HINT } from '../../../core/store/connector-hints.ts'
import { type Connector, type ConnectorParts, type OnProgress, type RoundResult, unlessGone } from '../connector.ts'
import { Api } from './api.ts'
import { pollMemory } from './memory.ts'
import { AGENTS, credentialsOf, ENVIRONMENTS, MEMORY_STORES, VAULTS } from './resource-kinds.ts'
import { pollResources, type ResourceKind } from './resources.ts'
import { Round, type Task, type Visit, visitsOf } from './round.ts'
import { lookUpSession } from './session.ts'
import { pollSessions } from './sessions.ts'

/** With no more stores or vaults than this, each is looked into in every round. */
const FEW = 5

export class ManagedAgents implements Connector {
  readonly #parts: ConnectorParts
  readonly #api: Api

  constructor(parts: ConnectorParts) {
    this.#parts = parts
    this.#api = new Api(parts)
  }

  async round(signal: AbortSignal, onProgress: OnProgress): Promise<RoundResult> {
    const round = new Round(this.#api, this.#parts, signal, onProgress)
    await pollSessions(round)
    await pollAllResources(round)
    return { sessions: round.sessions, waiting: round.waiting, fault: round.fault }
  }

  async follow(hints: string[], signal: AbortSignal): Promise<void> {
    const round = new Round(this.#api, this.#parts, signal)
    for (const hint of hints) {
      if (hint === RESOURCES_HINT) await pollAllResources(round)
      else await round.attempt(() => lookUpSession(round, hint))
    }
  }

  async test(signal: AbortSignal): Promise<void> {
    await this.#api.ping(signal)
    for (const { plural, list } of [AGENTS, ENVIRONMENTS, MEMORY_STORES, VAULTS])
      await this.#api.pages(plural, list, signal).next()
  }
}

async function pollAllResources(round: Round): Promise<void> {
  for (const kind of [AGENTS, ENVIRONMENTS]) await round.attempt(async () => void (await pollResources(round, kind)))
  await pollWithContents(round, MEMORY_STORES, (id) => unlessGone(pollMemory(round, id)))
  await pollWithContents(round, VAULTS, (id) => pollResources(round, credentialsOf(id)))
}

/**
 * A firm can have a vault for each of its customers, so a round looks only into those that changed or were in use, and
 * into a few others in turn.
 */
async function pollWithContents(
  round: Round,
  of: ResourceKind,
  lookInto: (id: string) => Promise<unknown>,
): Promise<void> {
  const { outbox } = round
  const kind = visitsOf(of.kind)
  let ids: Set<string> | undefined
  await round.attempt(async () => {
    const polled = await pollResources(round, of)
    ids = new Set(polled.ids)
    for (const id of polled.changed) round.markDue(of.kind, id)
  })
  const existing = ids
  if (!existing) return
  const visits = await outbox.marksOf<Visit>(kind)
  const visit =
    (id: string): Task =>
    async () => {
      await lookInto(id)
      outbox.mark(kind, id, { at: round.clock(), ...(!existing.has(id) && { is_gone: true }) })
    }
  const visitedAt = (id: string): number => visits.get(id)?.at ?? 0
  // One that is gone gets a last visit, which records the deletion of what it held.
  const vanished = [...visits].flatMap(([id, { is_gone }]) => (is_gone || existing.has(id) ? [] : id))
  const due = new Set([...[...existing].filter((id) => visitedAt(id) === 0), ...vanished])
  await round.workOff([...due].map(visit))
  const others = [...existing].filter((id) => !due.has(id))
  for (const id of round.nextInTurn(others, visitedAt, FEW)) await round.attempt(visit(id))
}
