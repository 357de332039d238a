import type { AddInSettings } from '../../core/settings/bootstrap-config.ts'

/** Removing one of these keys lifts a limit. Removing any other key takes something away. */
const LIMITING_KEYS = [
  'disabled_features',
  'available_models',
  'allow_1p',
  'expires_in_minutes',
  'inference_headers',
  'otlp_headers',
  'otlp_resource_attributes',
  'otlp_attr_max_chars',
]

/** The part of a rule that takes something away from the settings so far, apart from its `access_policies`. */
export function restrictionsOf(set: AddInSettings, current: AddInSettings): AddInSettings {
  const { disabled_features, expires_in_minutes: minutes, allow_1p, available_models } = set
  const removals = Object.entries(set).filter(([key, value]) => value === null && !LIMITING_KEYS.includes(key))
  return {
    ...Object.fromEntries(removals),
    ...(disabled_features && { disabled_features }),
    ...(minutes && { expires_in_minutes: Math.min(minutes, current.expires_in_minutes ?? minutes) }),
    ...(['0', 'false'].includes(String(allow_1p)) && { allow_1p }),
    ...(Array.isArray(available_models) && commonModels(available_models, current.available_models)),
  }
}

/** The add-in may read an empty list as no limit, so lists with no model in common leave the earlier one in force. */
function commonModels(models: unknown[], earlier: unknown): AddInSettings {
  if (earlier === undefined || earlier === null) return { available_models: models }
  const listed = models.map((model) => JSON.stringify(model))
  const common = [earlier].flat().filter((model) => listed.includes(JSON.stringify(model)))
  return common.length > 0 ? { available_models: common } : {}
}
