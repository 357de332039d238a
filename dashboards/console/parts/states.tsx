import type { ComponentChildren, VNode } from 'preact'
import { type Loading, type Paged, useAction } from '../loading.ts'

export function Empty({ title, children }: { title: string; children?: ComponentChildren }): VNode {
  return (
    <div class="empty">
      <strong>{title}</strong>
      {children && <p>{children}</p>}
    </div>
  )
}

export function Fault({ message }: { message: string | undefined }): VNode | null {
  return message ? (
    <p class="fault" role="alert">
      {message}
    </p>
  ) : null
}

/** Shows its children once the data has loaded, and until then a placeholder or the error. */
export function Loaded<Data>({
  from,
  children,
}: {
  from: Loading<Data>
  children(data: Data): ComponentChildren
}): VNode {
  if (from.error) {
    return (
      <div class="empty" role="alert">
        <strong>This could not be loaded</strong>
        <p>{from.error}</p>
        <button type="button" onClick={from.reload}>
          Try again
        </button>
      </div>
    )
  }
  if (from.data !== undefined) return <>{children(from.data)}</>
  return (
    <div class="skeleton" role="status" aria-label="Loading">
      <i />
      <i />
      <i />
    </div>
  )
}

export interface Column<Item> {
  title: string
  cell(item: Item): ComponentChildren
  kind?: 'number' | 'wide' | 'tight'
}

export function Table<Item>({ columns, items }: { columns: Column<Item>[]; items: Item[] }): VNode {
  return (
    <div class="card table">
      <table>
        <thead>
          <tr>
            {columns.map(({ title, kind }) => (
              <th key={title} scope="col" class={kind}>
                {title}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {items.map((item, index) => (
            <tr key={index}>
              {columns.map(({ title, kind, cell }) => (
                <td key={title} class={kind}>
                  {cell(item)}
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  )
}

export function PagedTable<Item>({
  list,
  columns,
  empty,
}: {
  list: Paged<Item>
  columns: Column<Item>[]
  empty: VNode
}): VNode {
  const { more } = list
  return (
    <Loaded from={list}>
      {(items) => (
        <>
          {items.length === 0 ? empty : <Table columns={columns} items={items} />}
          {more && (
            <div class="more">
              <ActionButton work={more}>Show more</ActionButton>
            </div>
          )}
        </>
      )}
    </Loaded>
  )
}

export function ActionButton({ work, children }: { work(): Promise<unknown>; children: ComponentChildren }): VNode {
  const { busy, error, run } = useAction()
  return (
    <>
      <button type="button" aria-busy={busy} onClick={() => run(work)}>
        {children}
      </button>
      <Fault message={error} />
    </>
  )
}
