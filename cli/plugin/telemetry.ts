/** The variable that holds the shared ingest token on a developer's machine. The plugin's files hold no secret. */
export const TOKEN_VARIABLE = 'AGENT_AUDIT_TOKEN'

/** What Claude Code needs in its environment to send both hooks and OTLP. The console shows it too. */
export function agentEnvironment(collectorUrl: string, token: string): Record<string, string> {
  return {
    [TOKEN_VARIABLE]: token,
    CLAUDE_CODE_ENABLE_TELEMETRY: '1',
    OTEL_LOGS_EXPORTER: 'otlp',
    OTEL_EXPORTER_OTLP_PROTOCOL: 'http/protobuf',
    OTEL_EXPORTER_OTLP_ENDPOINT: collectorUrl,
    OTEL_EXPORTER_OTLP_HEADERS: `Authorization=Bearer ${token}`,
    OTEL_LOG_USER_PROMPTS: '1',
    OTEL_LOG_TOOL_DETAILS: '1',
  }
}
