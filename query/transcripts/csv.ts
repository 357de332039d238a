import type { Content } from '../../core/model/content.ts'
import { csvFile } from '../csv.ts'
import type { StepVariant, TranscriptHead, Turn } from './schema.ts'
import { promptOf, stepContent } from './wording.ts'

interface Line {
  number: number
  turn: Turn
  step: StepVariant
  isConflict: boolean
}

/** One row for each prompt and step, and for each conflicting variant. */
export function csvTranscript(
  { session_id, attribution, agent, environment }: TranscriptHead,
  turns: () => AsyncIterable<Turn>,
): AsyncGenerator<string> {
  async function* lines(): AsyncGenerator<Line[]> {
    let number = 0
    for await (const turn of turns()) {
      number++
      yield [{ ...promptOf(turn), conflicts: turn.conflicts }, ...turn.steps].flatMap((first) =>
        [first, ...first.conflicts].map((step) => ({ number, turn, step, isConflict: step !== first })),
      )
    }
  }
  const pieces = ({ step }: Line): Content[] => stepContent(step).map(([, content]) => content)
  const piece =
    (heading: string) =>
    ({ step }: Line) =>
      stepContent(step).find(([name]) => name === heading)?.[1].text
  const tool = ({ step }: Line) => (step.type === 'tool_call' ? step : undefined)
  const other = ({ step }: Line) => (step.type === 'other' ? step : undefined)
  return csvFile<Line>(
    {
      session_id: () => session_id,
      user: () => attribution.user?.email ?? attribution.user?.id,
      attribution: () => attribution.level,
      turn: ({ number }) => number,
      turn_id: ({ turn }) => turn.id,
      step_id: ({ step }) => step.id,
      started_at: ({ step }) => step.started_at,
      type: ({ step }) => step.type,
      document_url: ({ turn }) => turn.document_url,
      name: ({ step }) => ('name' in step ? step.name : 'filename' in step ? step.filename : null),
      model: ({ step }) => ('model' in step ? step.model : null),
      read_write: ({ step }) => ('read_write' in step ? step.read_write : null),
      approval: ({ step }) => ('approval' in step ? step.approval : null),
      success: ({ step }) => step.success,
      error: ({ step }) => step.error?.type,
      input_tokens: ({ step }) => (step.type === 'model_call' ? step.usage?.input : null),
      output_tokens: ({ step }) => (step.type === 'model_call' ? step.usage?.output : null),
      prompt: piece('Prompt'),
      reply: ({ step }) => (step.type === 'model_call' ? step.response?.text : null),
      input: piece('Input'),
      output: piece('Output'),
      error_message: piece('Error'),
      other_attributes: piece('Other attributes'),
      content_status: ({ step }) => step.content_status,
      truncated: (line) => pieces(line).some(({ truncated }) => truncated),
      conflicting: ({ isConflict }) => isConflict,
      token: ({ step }) => step.token,
      foreign: ({ step }) => step.foreign,
      thread_id: ({ step }) => step.thread?.id,
      thread_name: ({ step }) => step.thread?.name,
      typed_by_user: ({ step }) => (step.type === 'prompt' ? step.typed_by_user : null),
      purpose: ({ step }) => (step.type === 'model_call' ? step.purpose : null),
      decided_by: ({ step }) => (step.type === 'tool_call' ? step.decided_by : null),
      routine: ({ step }) => (step.type === 'other' ? step.routine : null),
      agent: () => agent?.name ?? agent?.id,
      agent_version: () => agent?.version,
      networking: () => environment?.networking,
      mcp_server: (line) => tool(line)?.mcp_server,
      permission: (line) => tool(line)?.permission?.evaluated,
      permission_policy: (line) => tool(line)?.permission?.policy,
      permission_reason: (line) => tool(line)?.permission?.reason_code,
      stop_reason: ({ step }) => ('stop_reason' in step ? step.stop_reason : null),
      peer_thread_id: (line) => other(line)?.thread_message?.thread_id,
      grading: (line) => other(line)?.grading?.result,
      resource_id: (line) => other(line)?.change?.resource_id,
      rubric: piece('Rubric'),
      path: piece('Path'),
      text: (line) => other(line)?.text?.text,
    },
    lines(),
    ['session_id', 'turn', 'turn_id', 'step_id'],
  )
}
