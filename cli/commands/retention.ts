import { Command } from 'commander'
import type { RetentionPlan } from '../../query/governance/retention-plan.ts'
import { QueryClient, type ServiceOptions, withServiceOptions } from '../query-client.ts'
import { write, writeJson } from '../terminal.ts'

export function retentionCommand(): Command {
  const command = new Command('retention')
    .description('show what retention would remove now; this changes nothing')
    .option('--run', 'remove it now instead of waiting for the next scheduled run')
  return withServiceOptions(command, 'print it as JSON').action(async (options: ServiceOptions & { run?: boolean }) => {
    const client = new QueryClient(options)
    const plan = await (options.run
      ? client.post<RetentionPlan>('retention/runs', {})
      : client.get<RetentionPlan>('retention'))
    if (options.json) return writeJson(plan)
    const line = (name: string, unit: string, part: RetentionPlan['content']): string =>
      part
        ? `${name}: ${part.due} ${unit} from before ${part.received_before} ${options.run ? 'removed' : 'would be removed'}; ${part.held} kept by holds.\n`
        : `${name}: no retention period is set.\n`
    await write(line('Content', 'records', plan.content) + line('Metadata', 'events', plan.metadata))
    if (plan.waiting) await write(`${plan.waiting}\n`)
  })
}
