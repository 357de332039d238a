import { type Choices, PLUGIN_NAME } from './choices.ts'
import { agentEnvironment } from './telemetry.ts'

/** The settings that install the plugin, keep it on and turn on OTLP. */
export function managedSettings({ collectorUrl, entraCommand, node, installedAt }: Choices, token: string): object {
  return {
    extraKnownMarketplaces: { [PLUGIN_NAME]: { source: { source: 'directory', path: installedAt } } },
    enabledPlugins: { [`${PLUGIN_NAME}@${PLUGIN_NAME}`]: true },
    env: agentEnvironment(collectorUrl, token),
    ...(entraCommand && { otelHeadersHelper: `"${node}" "${installedAt}/scripts/headers.cjs"` }),
  }
}
