import type { VNode } from 'preact'
import { useEffect } from 'preact/hooks'
import type { ListedRule } from '../../../query/api/routes/rules.ts'
import { api, post } from '../api.ts'
import { useList } from '../loading.ts'
import { plural } from '../words.ts'
import { Ask } from './dialog.tsx'

const REFRESH_MS = 1500

function scanLine({ scan }: ListedRule): string {
  if (!scan) return 'Never run over the past'
  if (scan.state === 'running') return `Running: ${Math.floor(100 * scan.progress)}% done`
  return scan.error ?? `The last run over the past raised ${plural(scan.findings, 'finding')}`
}

/** The firm's own rules. `onFindings` is called when a run over the past ends. */
export function CustomRules({ onFindings }: { onFindings(): void }): VNode | null {
  const rules = useList<ListedRule>(api`rules`)
  const isRunning = rules.data?.some(({ scan }) => scan?.state === 'running')
  useEffect(() => {
    if (!isRunning) return undefined
    const timer = setInterval(rules.reload, REFRESH_MS)
    return () => {
      clearInterval(timer)
      onFindings()
    }
  }, [isRunning])
  if (!rules.data?.length) return null
  return (
    <section class="card stack">
      <h2>Your own rules</h2>
      {rules.data.map((rule) => (
        <div key={rule.name} class="row">
          <span class="grow">
            {rule.title} <span class="small muted">{scanLine(rule)}</span>
          </span>
          <Ask
            label="Run over the past"
            title={`Run ${rule.name} over the past?`}
            confirm="Run the rule"
            submit={() => post(api`rules/${rule.name}/scans`).then(rules.reload)}
          >
            <p>
              It reads all stored content, and raises a finding for each turn that matches and has none from this rule.
            </p>
          </Ask>
        </div>
      ))}
    </section>
  )
}
