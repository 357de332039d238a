import { MINUTE } from '../../../core/clock.ts'
import type { TelemetryRecord } from '../../../core/model/record.ts'
import { type Fields, managedRecord } from '../../../core/sources/managed-agents/record.ts'
import { readEvent, TOOL_KINDS, TOOL_RESULTS } from './event-fields.ts'
import { advance, isNew, type ListMark, noteSeen } from './list-mark.ts'
import { openTurn, type Position, turnAt } from './position.ts'
import { microsOf, modelOf, nameAt, textAt, type Upstream } from './upstream.ts'

/** What all the lists of one reading of a session share. */
export interface SessionContext {
  session: Upstream
  position: Position
  threads: Map<string, Upstream>
  isSelfHosted: boolean
  /** The session had ended before this reading began, so nothing more will come. */
  isFinal: boolean
  now: number
}

/** An event, with its id made sure of and its time in microseconds. */
interface Listed {
  event: Upstream
  type: string
  id: string
  time: number
}

interface ModelRequest {
  start: Listed
  /** Its start and its messages. */
  parts: Listed[]
}

/** The service reports these before the prompt that caused them, or long after the last one. */
const OUTSIDE_TURNS = /^session\.((thread_)?status_(running|terminated)|deleted)$/
const ENDS_REQUEST = /^session\.(thread_)?status_(idle|terminated)$/
const HOLD_BACK_MS = 5 * MINUTE

/** Turns one thread's list of events, oldest first, into the records that are new. */
export class EventList {
  readonly #context: SessionContext
  readonly #mark: ListMark
  readonly #threadId: string | null
  readonly #unnamed = new Map<string, number>()
  #request: ModelRequest | undefined
  #records: TelemetryRecord[] = []
  /** Whether an event was left for a later reading. */
  hasHeldBack = false

  /** `threadId` is null for the primary list. */
  constructor(context: SessionContext, mark: ListMark, threadId: string | null) {
    this.#context = context
    this.#mark = mark
    this.#threadId = threadId
  }

  /** Takes the next events. Those that were filed before are passed too, since they say which request is open. */
  add(events: Upstream[]): TelemetryRecord[] {
    for (const event of events) {
      // A queued event has no time yet, and changes once the agent takes it up.
      if (textAt(event, 'processed_at') || this.#context.isFinal) this.#add(this.#listed(event))
      else this.hasHeldBack = true
    }
    // The floor must pass neither an open request nor the pages that are still to come.
    advance(this.#mark, this.#context.now, this.#request?.start.time ?? microsOf(textAt(events.at(-1), 'processed_at')))
    return this.#records.splice(0)
  }

  /**
   * Call this at the end of the list. The feed counts a step at its first event, and only a model request's end has its
   * tokens. So the parts of a request that is still running wait for that end, but not for long.
   */
  end(): TelemetryRecord[] {
    const { session, isFinal, now } = this.#context
    const thread = this.#context.threads.get(this.#threadId ?? '') ?? session
    const request = this.#request
    const isRunning = !isFinal && thread.status !== 'idle'
    if (request && isRunning && now - request.start.time / 1000 < HOLD_BACK_MS) this.hasHeldBack = true
    else if (request) this.#fileParts(request)
    return this.#records.splice(0)
  }

  #listed(event: Upstream): Listed {
    const type = textAt(event, 'type') ?? 'unknown'
    const time = microsOf(textAt(event, 'processed_at'))
    const id = nameAt(event, 'id')
    if (id) return { event, type, id, time }
    // An interrupt may have no id.
    const stem = `${type}@${time}`
    this.#unnamed.set(stem, (this.#unnamed.get(stem) ?? 0) + 1)
    return { event, type, id: `${stem}#${this.#unnamed.get(stem)}`, time }
  }

  #add(listed: Listed): void {
    const { type, event } = listed
    const request = this.#request
    const isOwn = (this.#childIn(listed) ?? this.#threadId) === this.#threadId
    if (type === 'agent.message' && request) request.parts.push(listed)
    else if (type === 'agent.message') this.#file(listed, { call_id: listed.id, block: 0 })
    else if (type === 'span.model_request_start') {
      this.#closeRequest()
      this.#request = { start: listed, parts: [listed] }
    } else if (type === 'span.model_request_end') {
      const isItsEnd = request !== undefined && request.start.id === event.model_request_start_id
      this.#file(listed, isItsEnd ? this.#sharedBy(request) : {})
      if (isItsEnd) this.#closeRequest()
    } else {
      if (ENDS_REQUEST.test(type) && isOwn) this.#closeRequest()
      this.#file(listed, {})
    }
  }

  #closeRequest(): void {
    if (this.#request) this.#fileParts(this.#request)
    this.#request = undefined
  }

  #fileParts(request: ModelRequest): void {
    for (const [index, part] of request.parts.entries())
      this.#file(part, { ...this.#sharedBy(request), block: index === 0 ? null : index - 1 })
  }

  #sharedBy({ start }: ModelRequest): Fields {
    const turn_id = turnAt(this.#context.position, start.time)
    return { call_id: start.id, turn_id, started_at: textAt(start.event, 'processed_at') }
  }

  #file(listed: Listed, known: Fields): void {
    const { session, position, now } = this.#context
    const { event, type, id, time } = listed
    if (!isNew(this.#mark, id, time)) return
    noteSeen(this.#mark, id, time, now)
    const isPrompt = this.#threadId === null && (type === 'user.message' || type === 'user.define_outcome')
    // An event that was still queued when its session ended goes after all the others.
    const at = time || Number.MAX_SAFE_INTEGER
    if (isPrompt) openTurn(position, at, id)
    const said = readEvent(event, isPrompt)
    const threadId = this.#childIn(listed) ?? this.#threadId
    const hasModel = isPrompt || type === 'agent.message' || type.startsWith('span.model_request')
    const own: Fields = {
      ...this.#threadFields(threadId, event),
      turn_id: isPrompt ? id : OUTSIDE_TURNS.test(type) ? null : turnAt(position, at),
      position: position.filed++,
      model: hasModel ? modelOf((this.#context.threads.get(threadId ?? '') ?? session).agent) : null,
      ...said.fields,
      ...known,
    }
    const fields = { ...own, ...this.#joinCall(listed, own), id: `${session.id}/${id}` }
    const reported = textAt(event, 'processed_at') ?? textAt(session, 'archived_at') ?? textAt(session, 'updated_at')
    const rest = { ...said.rest, ...(time === 0 && { never_processed: true }) }
    this.#records.push(
      managedRecord({ ...said, name: type, time: reported, session: String(session.id), fields, rest }),
    )
  }

  /** A tool's confirmation and result belong to the turn and the thread of its use, whenever and wherever they come. */
  #joinCall({ type, id, event }: Listed, fields: Fields): Fields {
    const { calls } = this.#context.position
    if (TOOL_KINDS.has(type)) {
      const { permission: _permission, policy: _policy, reason_code: _reason, ...shared } = fields
      const started_at = textAt(event, 'processed_at')
      calls[id] = { ...shared, call_id: id, started_at, is_self_hosted: this.#context.isSelfHosted || null }
      return calls[id]
    }
    if (type !== 'user.tool_confirmation' && !TOOL_RESULTS.includes(type)) return {}
    const callId = String(fields.call_id)
    if (!Object.hasOwn(calls, callId)) return { turn_id: null }
    const call = calls[callId] ?? {}
    if (TOOL_RESULTS.includes(type)) delete calls[callId]
    return call
  }

  /** The child thread that an event names. The primary list has copies of some of a child's events. */
  #childIn({ event, type }: Listed): string | undefined {
    const id = nameAt(event, 'session_thread_id')
    if (id === null) return undefined
    const thread = this.#context.threads.get(id)
    // A thread that is not listed was made a moment ago, unless the event is one that the primary thread has too.
    return (thread ? thread.parent_thread_id : !type.startsWith('session.thread_status')) ? id : undefined
  }

  #threadFields(id: string | null, event: Upstream): Fields {
    const { threads } = this.#context
    const thread = threads.get(id ?? '')
    const parent = threads.get(textAt(thread, 'parent_thread_id') ?? '')
    const name = nameAt(thread, 'agent', 'name') ?? nameAt(event, 'agent_name') ?? nameAt(thread, 'agent', 'type')
    return {
      thread_id: id,
      thread_name: id && name,
      thread_parent_id: parent?.parent_thread_id ? nameAt(parent, 'id') : null,
    }
  }
}
