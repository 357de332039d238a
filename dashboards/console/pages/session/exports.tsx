import type { VNode } from 'preact'
import { useState } from 'preact/hooks'
import { api, may, withQuery } from '../../api.ts'

const FORMATS = { html: 'HTML', markdown: 'Markdown', csv: 'CSV', json: 'JSON' }

export function Exports({ sessionId }: { sessionId: string }): VNode {
  const [mask, setMask] = useState(true)
  return (
    <section class="card stack">
      <h2>Export</h2>
      {may('content:read') && (
        <label class="check">
          <input type="checkbox" checked={mask} onChange={() => setMask(!mask)} />
          Mask secrets and account numbers
        </label>
      )}
      <div class="row">
        {Object.entries(FORMATS).map(([format, name]) => (
          <a key={format} class="button" href={withQuery(api`sessions/${sessionId}`, { format, download: true, mask })}>
            {name}
          </a>
        ))}
      </div>
      {may('content:read') && (
        <>
          <a class="button" href={api`sessions/${sessionId}/bundle`}>
            Evidence bundle
          </a>
          <p class="small muted">A bundle is never masked.</p>
        </>
      )}
    </section>
  )
}
