import { useEffect, useState } from 'preact/hooks'
import type { List } from '../../query/api/paging.ts'
import { type Query, request, withQuery } from './api.ts'

export interface Loading<Data> {
  data?: Data
  error?: string
  /** Loads again. The current data stays on screen until the new data arrives. */
  reload(): void
}

/** Runs `load` whenever `key` changes. It may `show` its data in several steps. */
export function useLoader<Data>(
  key: string,
  load: (show: (data: Data) => void, signal: AbortSignal) => Promise<void>,
): Loading<Data> {
  const [state, setState] = useState<{ key: string; data?: Data; error?: string }>({ key })
  const [round, setRound] = useState(0)
  useEffect(() => {
    const leaving = new AbortController()
    const settle = (outcome: Omit<typeof state, 'key'>): void => {
      if (!leaving.signal.aborted) setState({ key, ...outcome })
    }
    load((data) => settle({ data }), leaving.signal).catch((error: Error) => settle({ error: error.message }))
    return () => leaving.abort()
  }, [key, round])
  return {
    ...(state.key === key && { data: state.data, error: state.error }),
    reload: () => setRound((count) => count + 1),
  }
}

export function useGet<Data>(url: string): Loading<Data> {
  return useLoader<Data>(url, async (show, signal) => show(await request(url, { signal })))
}

export interface Paged<Item> extends Loading<Item[]> {
  /** Absent on the last page. */
  more?(): Promise<void>
}

export function useList<Item>(path: string, query: Query = {}): Paged<Item> {
  const first = useGet<List<Item>>(withQuery(path, query))
  const [longer, setLonger] = useState<{ of: List<Item>; list: List<Item> }>()
  const list = longer && longer.of === first.data ? longer.list : first.data
  async function more(): Promise<void> {
    const page = await request<List<Item>>(withQuery(path, { ...query, cursor: list?.next_cursor }))
    if (first.data && list) setLonger({ of: first.data, list: { ...page, data: [...list.data, ...page.data] } })
  }
  return { ...first, data: list?.data, more: list?.has_more ? more : undefined }
}

/** For a button or form that calls the service. */
export function useAction(): { busy: boolean; error?: string; run(work: () => Promise<unknown>): Promise<void> } {
  const [state, setState] = useState<{ busy: boolean; error?: string }>({ busy: false })
  async function run(work: () => Promise<unknown>): Promise<void> {
    if (state.busy) return
    setState({ busy: true })
    await work().then(
      () => setState({ busy: false }),
      (error: Error) => setState({ busy: false, error: error.message }),
    )
  }
  return { ...state, run }
}
