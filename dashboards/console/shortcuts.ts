import { useLayoutEffect } from 'preact/hooks'

const TAKES_TEXT = 'input:not([type="checkbox"]), textarea, select, [contenteditable]'

/** Runs an action when its key is pressed alone, and never while the reader types or a dialog is open. */
export function useShortcuts(actions: Record<string, (() => void) | undefined>): void {
  useLayoutEffect(() => {
    function onKey(event: KeyboardEvent): void {
      // A key that is held down would otherwise clear one session after another.
      if (event.repeat || event.ctrlKey || event.metaKey || event.altKey) return
      if ((event.target as Element).closest(TAKES_TEXT) || document.querySelector('dialog[open]')) return
      const action = actions[event.key.toLowerCase()]
      if (!action) return
      event.preventDefault()
      action()
    }
    addEventListener('keydown', onKey)
    return () => removeEventListener('keydown', onKey)
  })
}
