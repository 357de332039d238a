import { MINUTE, SECOND } from '../../core/clock.ts'
import { holdsAny, type SignedIn } from '../../core/entra/claims.ts'
import { MAX_SKILLS, type Rule } from '../../core/settings/bootstrap-config.ts'
import { type ConfigFile, readNamedFile } from '../../core/settings/config-file.ts'

export type AddInSettings = Rule['set']

/** Reads the rules' skill files in advance, so that a missing file fails at startup rather than on a user's request. */
export function loadRules(config: ConfigFile): Rule[] {
  return config.bootstrap.rules.map(({ when, set }) => {
    const skills = set.skills?.map(({ file, ...skill }) =>
      file ? { ...skill, content: readNamedFile(config, file).toString('base64') } : skill,
    )
    return { when, set: skills ? { ...set, skills } : set }
  })
}

/** Merges the settings of all matching rules, in order. `caller` is null for an anonymous call. */
export function settingsFor(rules: Rule[], caller: SignedIn | null, app: string | null, now: number): AddInSettings {
  let merged: AddInSettings = {}
  for (const { when, set } of rules) {
    const fits =
      anyOf(when.apps, [app]) &&
      anyOf(when.users, caller ? [caller.user.id, caller.user.email, caller.upn] : []) &&
      anyOf(when.roles, caller?.roles ?? [])
    if (!fits) continue
    if (anyOf(when.groups, caller?.groups ?? [])) merged = merge(merged, set)
    // When the token does not list the groups, the user could be in any of them, so apply every group rule's
    // restrictions and none of its grants.
    else if (caller?.groups === null && set.disabled_features) {
      merged = merge(merged, { disabled_features: set.disabled_features })
    }
  }
  const { expires_in_minutes: minutes, ...rest } = merged
  const expiry = minutes ? { bootstrap_expires_at: Math.floor((now + minutes * MINUTE) / SECOND) } : {}
  return Object.fromEntries(Object.entries({ ...rest, ...expiry }).filter(([, value]) => value !== null))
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
