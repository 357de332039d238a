import { MINUTE, SECOND } from '../../core/clock.ts'
import { holdsAny, type SignedIn } from '../../core/entra/claims.ts'
import { type AddInSettings, MAX_SKILLS, type Rule } from '../../core/settings/bootstrap-config.ts'
import { type ConfigFile, readNamedFile } from '../../core/settings/config-file.ts'
import { combinePolicies, type RulePolicies } from './access-policies.ts'
import { restrictionsOf } from './restrictions.ts'

/** Reads the rules' skill files in advance, so that a missing file fails at startup rather than on a user's request. */
export function loadRules(config: ConfigFile): Rule[] {
  return config.bootstrap.rules.map(({ when, set }) => {
    const skills = set.skills?.map(({ file, ...skill }) =>
      file ? { ...skill, content: readNamedFile(config, file).toString('base64') } : skill,
    )
    return { when, set: skills ? { ...set, skills } : set }
  })
}

/**
 * Merges the settings of all matching rules, in order. A rule that may or may not apply gives its restrictions and none
 * of its grants. `caller` is null for an anonymous call.
 */
export function settingsFor(rules: Rule[], caller: SignedIn | null, app: string | null, now: number): AddInSettings {
  let merged: AddInSettings = {}
  const policies: RulePolicies[] = []
  for (const { when, set } of rules) {
    if (!mayApply(when, caller, app)) continue
    const isCertain = surelyApplies(when, caller)
    const { access_policies: statements, ...others } = set
    if (statements !== undefined) policies.push({ statements, isCertain })
    merged = merge(merged, isCertain ? others : restrictionsOf(others, merged))
  }
  merged.access_policies = combinePolicies(policies) ?? null
  const { expires_in_minutes: minutes, ...rest } = merged
  const expiry = minutes ? { bootstrap_expires_at: Math.floor((now + minutes * MINUTE) / SECOND) } : {}
  return Object.fromEntries(Object.entries({ ...rest, ...expiry }).filter(([, value]) => value !== null))
}

/** Whether a rule names the caller only by the `email` claim, and so withholds its grants. */
export function isNamedOnlyByEmail(rules: Rule[], { user, upn }: SignedIn): boolean {
  return rules.some(({ when }) => anyOf(when.users, [user.email]) && !anyOf(when.users, [user.id, upn]))
}

/** A caller whose groups or roles are unknown could have any of them. */
function mayApply(when: Rule['when'], caller: SignedIn | null, app: string | null): boolean {
  return (
    anyOf(when.apps, [app]) &&
    anyOf(when.users, caller ? [caller.user.id, caller.upn, caller.user.email] : []) &&
    (!caller || anyOf(when.roles, caller.roles)) &&
    (!caller?.groups || anyOf(when.groups, caller.groups))
  )
}

/** Entra does not verify the `email` claim, so it proves nothing. */
function surelyApplies(when: Rule['when'], caller: SignedIn | null): boolean {
  return (
    anyOf(when.users, caller ? [caller.user.id, caller.upn] : []) &&
    anyOf(when.roles, caller?.roles ?? []) &&
    anyOf(when.groups, caller?.groups ?? [])
  )
}

function anyOf(wanted: string[] | undefined, held: (string | null)[]): boolean {
  return !wanted || holdsAny(wanted, held)
}

/**
 * Lists and `inference_headers` are combined. For any other key, and for a list item that both rules have, the later
 * rule wins.
 */
function merge(earlier: AddInSettings, later: AddInSettings): AddInSettings {
  const { mcp_servers, skills, disabled_features, inference_headers } = later
  return {
    ...earlier,
    ...later,
    ...(mcp_servers && { mcp_servers: union(earlier.mcp_servers, mcp_servers, ({ url }) => url) }),
    ...(skills && { skills: union(earlier.skills, skills, ({ name }) => name).slice(0, MAX_SKILLS) }),
    ...(disabled_features && { disabled_features: union(earlier.disabled_features, disabled_features, String) }),
    ...(inference_headers && { inference_headers: { ...earlier.inference_headers, ...inference_headers } }),
  }
}

function union<Item>(earlier: Item[] | null | undefined, later: Item[], keyOf: (item: Item) => string): Item[] {
  return [...new Map([...(earlier ?? []), ...later].map((item) => [keyOf(item), item])).values()]
}
