import type { ComponentChildren, VNode } from 'preact'
import { useEffect, useId, useRef, useState } from 'preact/hooks'
import { useAction } from '../loading.ts'
import { Fault } from './states.tsx'

export function Dialog({
  title,
  onClose,
  children,
}: {
  title: string
  onClose(): void
  children: ComponentChildren
}): VNode {
  const dialog = useRef<HTMLDialogElement>(null)
  const id = useId()
  useEffect(() => dialog.current?.showModal(), [])
  return (
    <dialog ref={dialog} class="card" aria-labelledby={id} onClose={onClose}>
      <h2 id={id}>{title}</h2>
      {children}
      <button type="button" class="quiet close" aria-label="Close" onClick={() => dialog.current?.close()}>
        ✕
      </button>
    </dialog>
  )
}

/** Gives a field's text. Fields that share a name are joined by commas. */
export type Fields = (name: string) => string

export function fieldsOf(form: HTMLFormElement, submitter?: HTMLElement | null): Fields {
  const data = new FormData(form, submitter)
  return (name) => data.getAll(name).join(',')
}

export interface AskProps {
  label: string
  title: string
  confirm: string
  /** For what cannot be undone. */
  danger?: boolean
  quiet?: boolean
  submit(fields: Fields): Promise<unknown>
  children: ComponentChildren
}

/** A button that asks before it acts. */
export function Ask({ label, title, confirm, danger, quiet, submit, children }: AskProps): VNode {
  const [isOpen, setOpen] = useState(false)
  const { busy, error, run } = useAction()
  function onSubmit(event: SubmitEvent): void {
    event.preventDefault()
    const form = event.currentTarget as HTMLFormElement
    run(() => submit(fieldsOf(form)).then(() => form.closest('dialog')?.close()))
  }
  return (
    <>
      <button type="button" class={quiet ? 'quiet' : undefined} onClick={() => setOpen(true)}>
        {label}
      </button>
      {isOpen && (
        <Dialog title={title} onClose={() => setOpen(false)}>
          <form class="stack" onSubmit={onSubmit}>
            {children}
            <Fault message={error} />
            <div class="row end">
              <button type="submit" class={danger ? 'danger' : 'primary'} aria-busy={busy}>
                {confirm}
              </button>
            </div>
          </form>
        </Dialog>
      )}
    </>
  )
}

export function ReasonField(): VNode {
  return (
    <label>
      Reason
      <textarea name="reason" required maxLength={1000} rows={3} />
      <small>It goes into the permanent record and to your SIEM, so quote no content.</small>
    </label>
  )
}
