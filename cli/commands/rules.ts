import { setTimeout as sleep } from 'node:timers/promises'
import { Command } from 'commander'
import { PlainError } from '../../core/errors.ts'
import type { ListedRule } from '../../query/api/routes/rules.ts'
import type { RuleScan } from '../../query/findings/rule-scan.ts'
import { Progress } from '../progress.ts'
import type { ServiceOptions } from '../query-client.ts'
import { QueryClient, withServiceOptions } from '../query-client.ts'
import { table, write, writeJson } from '../terminal.ts'

const POLL_MS = 400

export function rulesCommand(): Command {
  const list = withServiceOptions(
    new Command('list').description('list the custom rules'),
    'print them as JSON',
  ).action(async (options: ServiceOptions) => {
    const rules = await new QueryClient(options).all<ListedRule>('rules')
    if (options.json) return writeJson(rules)
    const rows = rules.map(({ name, severity, scan }) => [name, severity, scan?.state ?? 'never'])
    await write(rules.length > 0 ? table(['RULE', 'SEVERITY', 'RUN OVER THE PAST'], rows) : 'No custom rules.\n')
  })
  const scan = new Command('scan')
    .description('run a custom rule over all stored content, and raise the findings that it has not raised yet')
    .argument('<rule>', 'its name in the config file')
  withServiceOptions(scan, 'print the result as JSON').action(async (rule: string, options: ServiceOptions) => {
    const result = await scanToEnd(new QueryClient(options), rule)
    if (result.error) throw new PlainError(result.error)
    await (options.json ? writeJson(result) : write(`Done. New findings: ${result.findings}.\n`))
  })
  return new Command('rules')
    .description('list the custom rules, or run one over the past')
    .addCommand(list)
    .addCommand(scan)
}

async function scanToEnd(client: QueryClient, rule: string): Promise<RuleScan> {
  const progress = new Progress()
  let scan = await client.post<RuleScan>(`rules/${encodeURIComponent(rule)}/scans`, {})
  while (scan.state === 'running') {
    progress.show(`Scanned ${Math.floor(100 * scan.progress)}%`)
    await sleep(POLL_MS)
    scan = (await client.all<ListedRule>('rules')).find(({ name }) => name === rule)?.scan ?? scan
  }
  progress.clear()
  return scan
}
