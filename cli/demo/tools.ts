import type { Prose } from './prose.ts'

export interface ToolUse {
  name: string
  access?: 'read' | 'write'
  /** Absent for the add-in's built-in tools. */
  origin?: 'provider' | 'connector'
  /** Chosen at random if absent. */
  approval?: string
  input: unknown
  output: unknown
  cells?: { read?: number; written?: number }
}

export type Tool = (prose: Prose) => ToolUse

const HEADER = ['Reference', 'Unit', 'Region', 'Budget', 'Actual']

export const readCells: Tool = (prose) => {
  const rows = [HEADER, ...prose.rows(prose.random.skewed(6, 160))]
  const input = { sheet: prose.fill('{{period}} actuals'), range: `A1:E${rows.length}` }
  const cells = { read: rows.length * HEADER.length }
  return prose.random.chance(0.5)
    ? { name: 'get_range_as_csv', access: 'read', input, output: rows.join('\n'), cells }
    : { name: 'get_cell_ranges', access: 'read', input, output: { values: rows }, cells }
}

export const searchCells: Tool = (prose) => ({
  name: 'search_data',
  access: 'read',
  input: { query: prose.fill('{{region}}') },
  output: { matches: prose.rows(prose.random.between(1, 8)) },
})

export const writeCells: Tool = (prose) => {
  const written = prose.random.skewed(4, 90)
  const formulas = prose.random.several(written, (row) => [`=(E${row + 2}-D${row + 2})/D${row + 2}`])
  const input = { sheet: prose.fill('{{period}} actuals'), range: `F2:F${written + 1}`, formulas }
  return { name: 'set_cell_range', access: 'write', input, output: { success: true }, cells: { written } }
}

export const readSection: Tool = (prose) => ({
  name: 'read_doc_section',
  access: 'read',
  input: { heading: prose.fill('Clause {clause}') },
  output: prose.paragraph('legal', prose.random.skewed(4, 60)),
})

export const proposeEdits: Tool = (prose) => {
  const edit = (): object => ({ find: prose.paragraph('legal', 1), replace: prose.paragraph('legal', 2) })
  const edits = prose.random.several(prose.random.between(1, 5), edit)
  return { name: 'propose_doc_edits', access: 'read', input: { edits }, output: { staged: edits.length } }
}

export const editText: Tool = (prose) => ({
  name: 'edit_doc_text',
  access: 'write',
  input: { paragraph: prose.random.between(3, 140), text: prose.paragraph('analysis', prose.random.between(2, 7)) },
  output: { success: true },
})

export const readSlide: Tool = (prose) => ({
  name: 'read_slide_text',
  access: 'read',
  input: { slide: prose.random.between(1, 24) },
  output: { title: prose.fill('{{unit}}: {metric}'), body: prose.paragraph('analysis', prose.random.between(3, 9)) },
})

export const scriptSlide: Tool = (prose) => {
  const code = [
    `const slide = context.presentation.slides.getItemAt(${prose.random.between(0, 20)});`,
    `const box = slide.shapes.addTextBox(${JSON.stringify(prose.paragraph('analysis', 3))});`,
    `box.top = ${prose.random.between(80, 300)};`,
    'await context.sync();',
  ]
  return { name: 'execute_office_js', access: 'write', input: { code: code.join('\n') }, output: { success: true } }
}

export const verifySlides: Tool = (prose) => ({
  name: 'verify_slides',
  access: 'read',
  input: {},
  output: { slides: prose.random.between(6, 24), overlaps: prose.random.between(0, 2) },
})

// The vendor names no Outlook tools, so these two names are made up.
export const readThread: Tool = (prose) => ({
  name: 'read_thread',
  access: 'read',
  input: { subject: prose.fill('RE: {{paper}} for {{unit}}') },
  output: prose.random.several(prose.random.between(2, 7), () => prose.paragraph('mail', 5)).join('\n\n---\n\n'),
})

export const writeDraft: Tool = (prose) => ({
  name: 'write_draft',
  access: 'write',
  input: { body: prose.paragraph('mail', prose.random.between(3, 8)) },
  output: { saved: true },
})

export const webSearch: Tool = (prose) => ({
  name: 'web_search',
  origin: 'provider',
  input: { query: prose.fill('{{metric}} benchmark {{region}} banks') },
  output: prose.random.several(4, () => ({
    url: `https://research.example/${prose.random.hex(8)}`,
    extract: prose.paragraph('analysis', 2),
  })),
})

export const connector: Tool = (prose) => ({
  name: 'mcp_tool',
  access: 'read',
  origin: 'connector',
  input: { query: prose.fill('Open tickets for {{unit}}') },
  output: { tickets: prose.random.several(3, () => prose.paragraph('mail', 2)) },
})
