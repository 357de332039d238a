import type { Attributes } from '@opentelemetry/api'
import { SECOND } from '../../core/clock.ts'
import type { Person } from './people.ts'
import { Prose } from './prose.ts'
import type { Random } from './random.ts'
import type { App, Task } from './tasks.ts'
import type { ToolUse } from './tools.ts'
import type { DemoRecord, DemoSpan, Origin } from './wire.ts'

/**
 * `managed` is Claude sign-in with a managed settings document, under which the add-in also sends log records and the
 * model's replies.
 */
export type SignIn = 'claude' | 'managed' | 'provider'

export interface Pane {
  person: Person
  app: App
  signIn: SignIn
  start: number
  resource?: Attributes
}

const CAP = 4000
const MODELS = ['claude-opus-5-5', 'claude-sonnet-5', 'claude-sonnet-5']
const LOG_NAMES: Record<string, string> = {
  'agent.query': 'user_prompt',
  'agent.stream': 'api_request',
  'agent.tool_execution': 'tool_result',
}

const cut = (text: string): string => (text.length > CAP ? `${text.slice(0, CAP)}…[truncated]` : text)
const serialised = (value: unknown): string => (typeof value === 'string' ? value : JSON.stringify(value))

type Step = Pick<DemoSpan, 'name' | 'attributes' | 'events' | 'failed'>

/** One open task pane, which gives the records of each turn as the add-in would send them. */
export class OfficeSession {
  readonly id: string
  readonly #pane: Pane
  readonly #random: Random
  readonly #prose: Prose
  readonly #origin: Origin
  readonly #model: string
  readonly #common: Attributes
  #now: number
  #messages = 1
  #context = 30_000

  constructor(pane: Pane, random: Random) {
    this.id = random.uuid()
    this.#pane = pane
    this.#random = random
    this.#prose = new Prose(random)
    this.#model = random.pick(MODELS)
    this.#now = pane.start
    this.#origin = {
      resource: { attributes: { 'service.name': 'office-agent', 'service.version': '1.0.0', ...pane.resource } },
      instrumentationScope: { name: 'office-agent.agent', version: '1.0.0' },
    }
    const { person, signIn, app } = pane
    const identity = signIn !== 'provider' && { 'user.email': person.email, 'user.account_uuid': person.id }
    this.#common = { 'agent.surface': app.surface, 'agent.vendor': 'm', 'session.id': this.id, ...identity }
  }

  /** Returns a turn's records in the order in which the add-in sends them, so the prompt's own span comes last. */
  turn([template, ...tools]: Task = this.#random.pick(this.#pane.app.tasks)): DemoRecord[] {
    const random = this.#random
    const upload = this.#pane.signIn !== 'provider' && random.chance(0.12) ? this.#upload() : undefined
    const root = { traceId: random.hex(32), spanId: random.hex(16), start: this.#now }
    const child = (step: Step, seconds: number): DemoSpan => this.#span(step, seconds, root.traceId, root.spanId)
    const spans = this.#context > 170_000 ? [child(this.#compaction(), 9)] : []
    for (const tool of tools) {
      spans.push(child(this.#modelCall('tool_use'), 8), child(this.#toolCall(tool(this.#prose)), 3))
    }
    const error = random.chance(0.05) ? random.pick(['APIUserAbortError', 'RateLimitError']) : undefined
    spans.push(child(this.#modelCall('end_turn', error), 20))
    spans.push({ ...this.#span(this.#prompt(template, upload, error), 0, root.traceId), ...root })
    this.#now += random.skewed(15, 600) * SECOND
    const logs = this.#pane.signIn === 'managed' ? spans.flatMap((span) => this.#logCopy(span)) : []
    return [...(upload ? [upload] : []), ...spans, ...logs]
  }

  #span(step: Step, longestSeconds: number, traceId: string, parentId?: string): DemoSpan {
    const start = this.#now
    this.#now += this.#random.between(longestSeconds * 100, longestSeconds * SECOND) + 2
    const attributes = { ...this.#common, ...step.attributes }
    const ids = { traceId, spanId: this.#random.hex(16), parentId }
    return { signal: 'traces', origin: this.#origin, ...step, ...ids, attributes, start, end: this.#now - 2 }
  }

  #logCopy({ name, start, end, failed, attributes }: DemoSpan): DemoRecord[] {
    const event = failed && name === 'agent.stream' ? 'api_error' : LOG_NAMES[name]
    if (!event) return []
    const copy = { ...attributes, response: undefined, 'tool.output': undefined, duration_ms: end - start }
    return [{ signal: 'logs', origin: this.#origin, name: `office_agent.${event}`, end, attributes: copy }]
  }

  #prompt(template: string, upload: DemoSpan | undefined, error: string | undefined): Step {
    const { app, person, signIn } = this.#pane
    const pasted = this.#random.chance(0.3) && this.#prose.paragraph(app.genre, this.#random.skewed(1, 12))
    const message = this.#prose.fill(template) + (pasted ? `\n\nFor context: ${pasted}` : '')
    const document = app.document && `https://files.demo.example/Shared/${this.#prose.fill(app.document)}`
    const attributes = {
      'user.message': cut(message),
      'user.message_chars': message.length,
      'document.url': document || undefined,
      'agent.selected_model': this.#model,
      'office.platform': person.platform,
      'office.version': '16.0.20430.20180',
      ...(signIn !== 'provider' && { 'mcp.configured_count': 1, 'mcp.connected_count': 1, 'mcp.failed_count': 0 }),
      'file.upload.count': upload && 1,
      'error.name': error,
      'agent.query_phase': error && 'streaming',
    }
    const file = upload && { file_id: upload.attributes['file.upload.file_id'], mime_type: 'application/pdf' }
    return { name: 'agent.query', attributes, failed: Boolean(error), events: file ? [['file_upload', file]] : [] }
  }

  #modelCall(stopReason: string, error?: string): Step {
    const random = this.#random
    this.#messages += 2
    const call = { model: this.#model, max_tokens: 50_000, 'agent.message_count': this.#messages }
    if (error) {
      const events: Step['events'] = [['stream_error', { 'exception.type': error }]]
      return { name: 'agent.stream', attributes: { ...call, 'error.name': error }, events, failed: true }
    }
    const tokens = { input: random.skewed(300, 9000), output: random.skewed(80, 3000), cacheRead: this.#context }
    this.#context += 2 * (tokens.input + tokens.output)
    const replies = this.#pane.signIn === 'managed' && stopReason === 'end_turn'
    const response = replies ? this.#prose.paragraph(this.#pane.app.genre, random.skewed(3, 16)) : undefined
    const attributes = {
      ...call,
      input_tokens: tokens.input,
      output_tokens: tokens.output,
      cache_read_tokens: tokens.cacheRead,
      cache_creation_tokens: 0,
      stop_reason: stopReason,
      request_id: `req_${random.hex(24)}`,
      response,
      response_chars: response?.length,
    }
    const usage: Step['events'] = Object.entries(tokens).map(([type, count]) => [
      'office_agent.token.usage',
      { 'token_usage.type': type, 'token_usage.model': this.#model, 'token_usage.token_count': count },
    ])
    return { name: 'agent.stream', attributes, events: [['first_token'], ...usage, ['stream_complete']] }
  }

  #toolCall({ name, access, approval, origin, input, output, cells }: ToolUse): Step {
    const failed = !approval && this.#random.chance(0.04)
    const text = failed ? 'The range or object no longer exists.' : serialised(output)
    const decisions = access === 'write' ? ['manual', 'manual', 'auto_accept', 'deferred'] : ['auto_accept']
    const attributes = {
      tool_name: name,
      'tool.id': `toolu_${this.#random.hex(24)}`,
      'tool.caller': origin === 'provider' ? 'server_tool' : 'direct',
      'tool.owner': origin === 'connector' ? 'third_party' : 'first_party',
      'tool.read_write': access,
      'tool.accept_decision': approval ?? (access && this.#random.pick(decisions)),
      'tool.input': cut(serialised(input)),
      'tool.success': !failed,
      'tool.output': cut(text),
      'tool.output_chars': text.length,
      'tool.error_type': failed ? 'ItemNotFound' : undefined,
      ...(!failed && { 'sheet.cells_read': cells?.read, 'sheet.cells_written': cells?.written }),
    }
    const events: Step['events'] = [['tool_init'], ['tool_run'], [failed ? 'tool_error' : 'tool_result']]
    return { name: 'agent.tool_execution', attributes, events, failed }
  }

  #compaction(): Step {
    const before = this.#context
    this.#context = this.#random.between(25_000, 45_000)
    const attributes = {
      'compaction.pre_tokens': before,
      'compaction.post_tokens': this.#context,
      'compaction.tokens_saved': before - this.#context,
      'compaction.success': true,
      'compaction.trigger': 'reactive',
    }
    return { name: 'agent.compaction', attributes, events: [['compaction_start'], ['compaction_complete']] }
  }

  #upload(): DemoSpan {
    const attributes = {
      'agent.surface': undefined,
      'file.upload.filename': this.#prose.fill('{paper} {period}.pdf'),
      'file.upload.size_bytes': this.#random.skewed(40_000, 9_000_000),
      'file.upload.mime_type': 'application/pdf',
      'file.upload.file_id': `file_${this.#random.hex(24)}`,
      'file.upload.success': true,
    }
    return this.#span({ name: 'file.upload', attributes, events: [] }, 4, this.#random.hex(32))
  }
}

export interface DemoSession {
  id: string
  pane: Pane
  /** The evidence that tells whose session it is, besides the records. */
  trace: 'token' | 'gateway log' | 'sign-in' | 'nothing' | 'claim'
  turns: DemoRecord[][]
}
