import type { BetaManagedAgentsSessionEvent as SessionEvent } from '@anthropic-ai/sdk/resources/beta/sessions/events'
import type { BetaManagedAgentsSession as Session } from '@anthropic-ai/sdk/resources/beta/sessions/sessions'
import type { BetaManagedAgentsSessionThread as Thread } from '@anthropic-ai/sdk/resources/beta/sessions/threads/threads'

type WithoutStamp<Event> = Event extends unknown ? Omit<Event, 'id' | 'processed_at'> : never
type Draft = WithoutStamp<SessionEvent>
type Stamper = { id(prefix: string): string; time(): string; wait(milliseconds: number): void }

export const blocks = (text: string): { type: 'text'; text: string }[] => [{ type: 'text', text }]

/** One thread of a generated session, with its list of events. */
export class AgentThread {
  readonly thread: Thread
  readonly events: SessionEvent[] = []
  readonly #stamper: Stamper

  constructor(stamper: Stamper, session: Session, name: string, parent_thread_id: string | null) {
    const created_at = stamper.time()
    this.#stamper = stamper
    this.thread = {
      ...{ id: stamper.id('sthr'), type: 'session_thread', session_id: session.id, parent_thread_id, status: 'idle' },
      ...{ agent: { ...session.agent, name }, stats: null, usage: null, workflow_run_id: null },
      ...{ created_at, updated_at: created_at, archived_at: null },
    }
  }

  /** Returns the event's id. */
  add(draft: Draft): string {
    const event = { ...draft, id: this.#stamper.id('sevt'), processed_at: this.#stamper.time() } as SessionEvent
    this.events.push(event)
    this.thread.updated_at = this.#stamper.time()
    return event.id
  }

  /** One model request, with what the model said or asked for in it. Returns the ids of those events. */
  request(input_tokens: number, output_tokens: number, ...said: Draft[]): string[] {
    const model_request_start_id = this.add({ type: 'span.model_request_start' })
    this.#stamper.wait(400 + 12 * output_tokens)
    const ids = said.map((draft) => this.add(draft))
    const model_usage = { input_tokens, output_tokens, cache_read_input_tokens: 0, cache_creation_input_tokens: 0 }
    this.add({ type: 'span.model_request_end', model_request_start_id, is_error: false, model_usage })
    return ids
  }

  reply(text: string): void {
    this.request(2400, Math.ceil(text.length / 4), { type: 'agent.message', content: blocks(text) })
  }

  /** A built-in tool that its policy allows, from the request to the result. */
  useTool(name: string, input: Record<string, unknown>, output: string): void {
    const [tool_use_id = ''] = this.request(2100, 90, {
      type: 'agent.tool_use',
      name,
      input,
      evaluated_permission: 'allow',
    })
    this.#stamper.wait(900)
    this.add({ type: 'agent.tool_result', tool_use_id, content: blocks(output), is_error: false })
  }
}

/** A generated session. It is its own primary thread. */
export class AgentSession extends AgentThread {
  readonly session: Session
  readonly children: AgentThread[] = []
  readonly #stamper: Stamper

  constructor(stamper: Stamper, session: Session) {
    super(stamper, session, session.agent.name, null)
    this.#stamper = stamper
    this.session = session
  }

  /** The service reports that the session runs before it reports the prompt. Returns the prompt's id. */
  prompt(prompt: string | Draft): string {
    this.#become('running')
    this.add({ type: 'session.status_running' })
    return this.add(typeof prompt === 'string' ? { type: 'user.message', content: blocks(prompt) } : prompt)
  }

  idle(): void {
    this.add({ type: 'session.status_idle', stop_reason: { type: 'end_turn' }, stop_details: null })
    this.#become('idle')
  }

  archive(): void {
    this.#become('terminated')
    this.session.archived_at = this.session.updated_at
  }

  /** Starts a subagent with a task, lets it work, and passes its answer back. */
  delegate(name: string, task: string, work: (child: AgentThread) => string, parent: AgentThread = this): AgentThread {
    const child = new AgentThread(this.#stamper, this.session, name, parent.thread.id)
    this.children.push(child)
    this.add({
      type: 'session.thread_created',
      session_thread_id: child.thread.id,
      agent_name: name,
      workflow_run_id: null,
    })
    tell(parent, child, task)
    tell(child, parent, work(child))
    return child
  }

  #become(status: Session['status']): void {
    Object.assign(this.session, { status, updated_at: this.#stamper.time() })
  }
}

function tell(from: AgentThread, to: AgentThread, text: string): void {
  const nameOf = ({ thread: { agent } }: AgentThread): string | null => ('name' in agent ? agent.name : null)
  const content = blocks(text)
  from.add({
    type: 'agent.thread_message_sent',
    to_session_thread_id: to.thread.id,
    to_agent_name: nameOf(to),
    content,
  })
  const sender = { from_session_thread_id: from.thread.id, from_agent_name: nameOf(from) }
  to.add({ type: 'agent.thread_message_received', ...sender, content })
}
