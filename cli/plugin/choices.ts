export const PLUGIN_NAME = 'agent-audit'

/** What the administrator chose when writing the plugin. */
export interface Choices {
  collectorUrl: string
  spool: boolean
  /** A shell command that prints an Entra token. */
  entraCommand: string | undefined
  /** The Node program on developers' machines. */
  node: string
  /** Where the folder will be on developers' machines. */
  installedAt: string
}
