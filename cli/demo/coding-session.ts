import type { Attributes } from '@opentelemetry/api'
import { rfc3339, SECOND } from '../../core/clock.ts'
import type { Person } from './people.ts'
import { Prose } from './prose.ts'
import type { Random } from './random.ts'
import type { DemoLog } from './wire.ts'

type Call = [tool: string, input: Record<string, string>, decidedBy: string]

const TASKS: Record<string, [prompt: string, ...calls: Call[]][]> = {
  'claude-code': [
    [
      'The {{metric}} job rounds half a cent the wrong way. Find it and add a test.',
      ['Grep', { pattern: 'toFixed', path: 'src' }, 'config'],
      [
        'Edit',
        { file_path: 'src/accruals.ts', old_string: 'Math.round(cents)', new_string: 'roundHalfEven(cents)' },
        'user_temporary',
      ],
      ['Bash', { command: 'npm test -- accruals' }, 'user_permanent'],
    ],
    ['Tidy up the old export folders.', ['Bash', { command: 'rm -rf exports/' }, 'user_reject']],
    ['Explain how {{unit}} settlements reach the ledger.', ['Read', { file_path: 'src/settlement.ts' }, 'config']],
  ],
  cowork: [
    [
      'Go through the {{unit}} folder and list every {{paper}} that expires this year.',
      ['Read', { file_path: '/Contracts/2024.pdf' }, 'config'],
      ['Read', { file_path: '/Contracts/2025.pdf' }, 'config'],
      ['Write', { file_path: '/Contracts/expiring.md' }, 'user_temporary'],
    ],
  ],
}

export const CODING_PRODUCTS = Object.keys(TASKS)

/** The log events of one session of Claude Code or Cowork. */
export function codingSession(product: string, person: Person, start: number, random: Random): DemoLog[] {
  const prose = new Prose(random)
  const origin = {
    resource: { attributes: { 'service.name': product } },
    instrumentationScope: { name: 'com.anthropic.claude_code.events', version: '2.1.0' },
  }
  const common = {
    'session.id': random.uuid(),
    'user.email': person.email,
    'user.account_uuid': person.id,
    'user.id': random.hex(64),
  }
  const records: DemoLog[] = []
  let now = start

  for (const [template, ...calls] of random.several(random.between(1, 3), () => random.pick(TASKS[product] ?? []))) {
    const turn = { ...common, 'prompt.id': random.uuid() }
    function emit(name: string, attributes: Attributes, duration = 0): void {
      now += duration + random.between(5, 900)
      const stamp = {
        'event.timestamp': rfc3339(now),
        'event.sequence': records.length,
        duration_ms: duration || undefined,
      }
      records.push({ signal: 'logs', origin, name, end: now, attributes: { ...turn, ...stamp, ...attributes } })
    }
    function callModel(): Attributes {
      const call = { model: 'claude-sonnet-5', request_id: `req_${random.hex(24)}` }
      const [input_tokens, output_tokens] = [random.skewed(800, 20_000), random.skewed(80, 2500)]
      emit(
        'api_request',
        { ...call, input_tokens, output_tokens, cost_usd: (3 * input_tokens + 15 * output_tokens) / 1e6 },
        random.between(2000, 9000),
      )
      return call
    }
    const prompt = prose.fill(template)
    emit('user_prompt', { prompt, prompt_length: prompt.length })
    for (const [tool_name, input, source] of calls) {
      callModel()
      const call = { tool_name, tool_use_id: product === 'cowork' ? undefined : `toolu_${random.hex(24)}` }
      const isRefused = source === 'user_reject'
      emit('tool_decision', {
        ...call,
        source,
        decision: isRefused ? 'reject' : 'accept',
        tool_parameters: isRefused ? JSON.stringify(input) : undefined,
      })
      if (!isRefused)
        emit('tool_result', { ...call, success: 'true', tool_input: JSON.stringify(input) }, random.between(20, 4000))
    }
    emit('assistant_response', {
      ...callModel(),
      response: product === 'cowork' ? prose.paragraph('legal', 4) : '<REDACTED>',
    })
    now += random.skewed(30, 600) * SECOND
  }
  return records
}
