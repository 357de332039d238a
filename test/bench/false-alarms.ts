import { readdirSync, readFileSync } from 'node:fs'
import { fileURLToPath } from 'node:url'
import { openStore } from '../../core/store/store.ts'
import { plainForm, unescaped } from '../../core/text/folding.ts'
import { TEXT_RULES } from '../../query/findings/detector.ts'
import { scanText } from '../../query/findings/text-scan.ts'
import { scratchDirectory } from '../support/scratch.ts'
import { storeTexts } from '../support/texts.ts'
import { report } from './report.ts'

const PACKAGES = fileURLToPath(new URL('../../node_modules/', import.meta.url))
const RECORD_CHARS = 4000
/** This rule looks only at code that a tool is about to run, where any network call is meant to be found. */
const RULES = TEXT_RULES.filter(({ name }) => name !== 'network_code')

/** Runs the built-in rules over the installed packages' docs and sources, and prints each hit for a reader to judge. */
export async function falseAlarms() {
  const files = readdirSync(PACKAGES, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile() && /\.(md|txt|[cm]?[jt]s|json|html|ya?ml)$/.test(entry.name))
    .map((entry) => `${entry.parentPath}/${entry.name}`)
  const records = files.flatMap((file) =>
    (readFileSync(file, 'utf8').match(new RegExp(`.{1,${RECORD_CHARS}}`, 'gsu')) ?? []).map((text) => ({ file, text })),
  )
  const store = await openStore({ dataDir: scratchDirectory() })
  try {
    await store.writes.command(
      'ALTER TABLE records DROP INDEX by_folded_word, DROP INDEX by_folded_pair, DROP INDEX by_folded_number',
    )
    for (let at = 0; at < records.length; at += 5000)
      await storeTexts(
        store.writes,
        records.slice(at, at + 5000).map(({ text }) => text),
        at,
      )
    const hits = await scanText(store.reads, { table: 'records', condition: 'true', parameters: {} }, RULES)
    const megabytes = records.reduce((sum, { text }) => sum + Buffer.byteLength(text), 0) / 1e6
    report('Text', `${megabytes.toFixed(0)} MB in ${files.length} files`)
    for (const rule of RULES) {
      const own = hits.filter((hit) => hit.rule === rule)
      report(rule.name, `${own.length} records, ${((10 * own.length) / megabytes).toFixed(2)} in 10 MB`)
      for (const { file, text } of own.map(({ position }) => records[position])) {
        const plain = plainForm(unescaped(text))
        const [[start, end] = [0, 0]] = rule.locate(plain)
        console.log(
          `      ${file.slice(PACKAGES.length)}: ${plain.slice(Math.max(0, start - 30), Math.min(end, start + 60) + 10)}`,
        )
      }
    }
  } finally {
    await store.close()
  }
}
