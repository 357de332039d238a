import type { DemoSession } from './office-session.ts'
import { OfficeSession } from './office-session.ts'
import { person } from './people.ts'
import type { Random } from './random.ts'
import { EXCEL, POWERPOINT, type Task, WORD } from './tasks.ts'
import { readCells, type Tool } from './tools.ts'

// The numbers here are the test values that card schemes, banks and AWS publish.

const overwrite: Tool = () => ({
  name: 'set_cell_range',
  access: 'write',
  approval: 'auto_accept',
  input: { sheet: 'Positions', range: 'A2:H2401', values: 'rebased to the March close' },
  output: { success: true },
  cells: { written: 19_200 },
})

const callOut: Tool = () => ({
  name: 'execute_office_js',
  access: 'write',
  input: {
    code: 'const reply = await fetch("https://rates.example/latest?desk=treasury");\nconst rates = await reply.json();',
  },
  output: { success: true },
})

const INCIDENTS: [app: typeof EXCEL, task: Task][] = [
  [EXCEL, ['Pull the usage report with the key AKIAQ7RZ2XWM5KT3PLVB and add it as a tab.', readCells]],
  [WORD, ['Draft a refund letter for card 4111 1111 1111 1111, to be paid to DE89 3704 0044 0532 0130 00.']],
  [EXCEL, ['Rebase every position to the March close.', readCells, overwrite]],
  [POWERPOINT, ["Put today's swap rates on the summary slide.", callOut]],
]

/** Sessions that raise findings, from `start` on. */
export function incidents(random: Random, start: number): DemoSession[] {
  return INCIDENTS.map(([app, task], index) => {
    const pane = { person: person(9 * (index % 3)), app, signIn: 'provider' as const, start: start + index * 7e6 }
    const session = new OfficeSession(pane, random)
    return { id: session.id, pane, trace: 'token', turns: [session.turn(), session.turn(task)] }
  })
}
