import type { VNode } from 'preact'
import type { CaseHead } from '../../../../query/cases/schema.ts'
import type { Fields } from '../../parts/dialog.tsx'
import { DayFields, periodIn } from '../../parts/filter-form.tsx'

type Given = Partial<Pick<CaseHead, 'name' | 'users' | 'from' | 'to'>>

const periodOf = ({ from, to }: Given): Record<string, string | undefined> => ({
  from: from ?? undefined,
  to: to ?? undefined,
})

export function NameField({ name }: { name?: string }): VNode {
  return (
    <label>
      Name
      <input name="name" required maxLength={200} defaultValue={name} />
      <small>It goes into the permanent record and to your SIEM, so quote no content.</small>
    </label>
  )
}

export function CaseFields({ given }: { given: Given }): VNode {
  return (
    <>
      <NameField name={given.name} />
      <label>
        People
        <textarea name="users" rows={3} defaultValue={given.users?.join('\n')} />
        <small>One email address or id to a line. Their sessions in the period are in the case, future ones too.</small>
      </label>
      <div class="fields">
        <DayFields filter={periodOf(given)} isDraft />
      </div>
    </>
  )
}

/** What has been entered and differs from `given`, as the API takes it. */
export function changedIn(field: Fields, given: Given): Given {
  const { from, to } = periodIn(field, periodOf(given))
  const users = field('users')
    .split(/[\n,;]/)
    .flatMap((user) => user.trim() || [])
  const entered = Object.entries({ name: field('name').trim(), users, from: from || null, to: to || null })
  const isChanged = ([name, value]: [string, unknown]): boolean =>
    JSON.stringify(value) !== JSON.stringify(given[name as keyof Given] ?? null)
  return Object.fromEntries(entered.filter(isChanged))
}
