import type { VNode } from 'preact'
import { useState } from 'preact/hooks'

export function Copyable({ name, value, secret }: { name: string; value: string; secret?: boolean }): VNode {
  const [isShown, setShown] = useState(!secret)
  const [isCopied, setCopied] = useState(false)
  return (
    <div class="copyable">
      <span>{name}</span>
      <code>{isShown ? value : '•'.repeat(32)}</code>
      {!isShown && (
        <button type="button" aria-label={`Show ${name}`} onClick={() => setShown(true)}>
          Show
        </button>
      )}
      {navigator.clipboard && (
        <button
          type="button"
          aria-label={`Copy ${name}`}
          onClick={() => navigator.clipboard.writeText(value).then(() => setCopied(true))}
        >
          {isCopied ? 'Copied' : 'Copy'}
        </button>
      )}
    </div>
  )
}
