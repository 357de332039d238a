import type { Statement } from '../../core/settings/bootstrap-config.ts'

/** One rule's `access_policies`. Null removes those of earlier rules. */
export interface RulePolicies {
  statements: Statement[] | null
  /** False if the rule may or may not apply to the caller. */
  isCertain: boolean
}

/** An `allow` makes an allow-list of its action on its type of resource. */
interface Scope {
  action: string
  type: string
}

const textOf = (value: unknown): string => JSON.stringify(value)
const distinct = <Item>(items: Item[]): Item[] => [...new Map(items.map((item) => [textOf(item), item])).values()]
const statementsOf = (rules: RulePolicies[]): Statement[] => rules.flatMap(({ statements }) => statements ?? [])

/**
 * Adds up the statements of the rules, in order. The result permits only what would be permitted whichever of the
 * uncertain rules applied. Undefined means that the reply has no policies.
 */
export function combinePolicies(all: RulePolicies[]): Statement[] | undefined {
  const rules = all.slice(all.findLastIndex(({ statements, isCertain }) => isCertain && !statements) + 1)
  const certain = rules.filter(({ isCertain }) => isCertain)
  if (certain.length === rules.length) return rules.length > 0 ? distinct(statementsOf(rules)) : undefined

  const scopes = distinct(statementsOf(rules).flatMap(scopesOf))
  const combined = distinct([
    ...statementsOf(rules).filter(({ effect }) => effect === 'deny'),
    ...scopes.flatMap((scope) => commonAllowList(scope, possibleAllowLists(scope, rules))),
    ...statementsOf(certain.filter((rule) => rules.indexOf(rule) > lastRemoval(rules))).filter(
      ({ effect, resource }) => effect === 'allow' && !resource,
    ),
  ])
  // An empty list would replace the manifest's statements.
  return combined.length > 0 || certain.length > 0 ? combined : undefined
}

function lastRemoval(rules: RulePolicies[]): number {
  return rules.findLastIndex(({ statements }) => !statements)
}

function scopesOf({ effect, action, resource }: Statement): Scope[] {
  return effect === 'allow' && resource ? [action].flat().map((one) => ({ action: one, type: resource.type })) : []
}

/**
 * The shortest allow-lists that the caller could really have. Where a certain rule has one, uncertain rules could only
 * lengthen it. Where none has, any one uncertain rule could be the only one. An uncertain removal starts this anew.
 */
function possibleAllowLists(scope: Scope, rules: RulePolicies[]): Statement[][] {
  const allowsOf = (some: RulePolicies[]): Statement[] =>
    statementsOf(some).filter((statement) => scopesOf(statement).map(textOf).includes(textOf(scope)))
  const starts = [0, ...rules.flatMap(({ statements }, at) => (statements ? [] : [at + 1]))]
  return starts.flatMap((start) => {
    const rest = rules.slice(start)
    const certain = allowsOf(rest.filter(({ isCertain }) => isCertain))
    return certain.length > 0 ? [certain] : rest.map((rule) => allowsOf([rule])).filter((list) => list.length > 0)
  })
}

/** If the lists have nothing in common, the action is denied, because an `allow` of nothing might be ignored. */
function commonAllowList({ action }: Scope, [first = [], ...others]: Statement[][]): Statement[] {
  const isInAll = (identifier: unknown): boolean =>
    others.every((list) => list.some(({ resource }) => resource?.identifiers?.map(textOf).includes(textOf(identifier))))
  const common = first.flatMap((statement): Statement[] => {
    const { resource } = statement
    if (!resource || others.length === 0) return [{ ...statement, action }]
    const identifiers = resource.identifiers?.filter(isInAll) ?? []
    return identifiers.length > 0 ? [{ ...statement, action, resource: { ...resource, identifiers } }] : []
  })
  return common.length > 0 ? common : [{ effect: 'deny', action }]
}
