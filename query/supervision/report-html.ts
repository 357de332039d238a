import type { SupervisionReport } from './report-schema.ts'
import { type ReportSection, reportSections } from './report-wording.ts'

const STYLE = `
  @page { margin: 18mm }
  body { font: 10.5pt/1.5 system-ui, sans-serif; color: #1c2230; background: #fff; max-width: 52rem; margin: 2rem auto; padding: 0 1rem }
  h1 { font-size: 1.35rem } h2 { font-size: 1.05rem; margin: 1.3rem 0 .3rem; break-after: avoid } p { margin: .15rem 0 }
  table { width: 100%; border-collapse: collapse; margin-top: .4rem } tr { break-inside: avoid }
  th, td { padding: .2rem .5rem; text-align: right; border-bottom: 1px solid #c9ced8; font-variant-numeric: tabular-nums }
  th { color: #4d5668; font-size: .85rem } tr > :first-child { text-align: left; padding-left: 0; overflow-wrap: anywhere }
  @media print { body { margin: 0; max-width: none } }`

const text = (value: string): string => value.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`)

function section({ title, lines, table }: ReportSection): string {
  const head = table?.head.map((name) => `<th scope="col">${text(name)}</th>`).join('')
  const rows = table?.rows.map((row) => `<tr>${row.map((cell) => `<td>${text(cell)}</td>`).join('')}</tr>`).join('\n')
  return `<h2>${text(title)}</h2>${lines.map((line) => `<p>${text(line)}</p>`).join('')}
${table ? `<table><thead><tr>${head}</tr></thead><tbody>${rows}</tbody></table>` : ''}`
}

/** A self-contained HTML file with no script. */
export async function* htmlReport(report: SupervisionReport, timeZone: string): AsyncGenerator<string> {
  yield `<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>Supervision report</title><style>${STYLE}</style></head><body><main>
<h1>Supervision report</h1>
${reportSections(report, timeZone).map(section).join('\n')}
</main></body></html>\n`
}
