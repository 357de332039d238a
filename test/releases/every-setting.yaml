# Every key of the config file. It is only ever parsed: no service starts with it, so its addresses are never contacted.
metadata_attributes: [team.name]
entra:
  cloud: us-gov-high
  client_id: 11111111-1111-4111-8111-111111111111
  scopes: [access_as_user]
  audiences: [api://audit]
  issuers: [https://issuer.example]
  sign_in_app_ids: [22222222-2222-4222-8222-222222222222]
bootstrap:
  allow_anonymous: true
  token_lifetime_days: 7
  rules:
    - when: { users: [ada], groups: [finance], roles: [analyst], apps: [word, excel, powerpoint, outlook] }
      set:
        mcp_servers: [{ label: Risk, url: "https://risk.example/mcp" }]
        skills:
          - { name: from-file, file: every-setting.yaml }
          - { name: inline, content: IyBTa2lsbA== }
          - { name: remote, url: "https://skills.example/SKILL.md" }
        disabled_features: [web_search]
        inference_headers: { x-team: finance }
        otlp_headers: x-team=finance
        expires_in_minutes: 60
sign_in:
  oidc: { issuer: "https://issuer.example", client_id: console, client_secret: example }
  allow_token: true
  session_hours: 4
  roles:
    auditor: { groups: [audit] }
    reviewer: { app_roles: [Reviewer] }
    administrator: { groups: [it] }
    everything: { scopes: ["sessions:read", "content:read", "events:read", review, import, govern, admin] }
retention: { content_days: 30, metadata_days: 365, every_hours: 12 }
detections:
  rules:
    credential: critical
    private_key: high
    card_number: medium
    iban: low
    large_write: true
    network_code: false
    third_party_after_read: true
    user_mismatch: true
    conflicting_records: true
    silent_user: true
  large_write_cells: 500
  silent_user_calls: 3
  custom:
    - { name: restricted_list, title: A restricted name, severity: high, keywords: [Project Falcon] }
    - { name: deal_code, pattern: 'DEAL-\d{4}' }
sinks:
  - type: splunk
    name: splunk
    content: true
    types: [prompt, tool_call]
    max_events: 100
    max_bytes: 100000
    timeout_seconds: 10
    ca: ca.pem
    url: https://splunk.example
    proxy: http://proxy.example:3128
    allow_http: true
    format: native
    token: example
    index: audit
    acknowledge: true
    acknowledge_timeout_seconds: 60
  - type: sentinel
    name: sentinel
    url: https://sentinel.example
    rule_id: dcr-1
    stream: Custom-Audit
    tenant_id: tenant
    client_id: client
    client_secret: example
    authority: https://login.example
    audience: https://monitor.example
  - { type: elasticsearch, name: elasticsearch, url: "https://elastic.example", index: audit, api_key: example }
  - { type: opensearch, name: opensearch, url: "https://opensearch.example", username: audit, password: example }
  - type: syslog
    name: syslog
    format: cef
    host: syslog.example
    port: 6514
    tls: true
    cert: client.pem
    key: client.key
    framing: length
    facility: 13
  - { type: syslog, name: syslog-lines, host: syslog.example, format: sentinel, framing: newline }
  - {
      type: otlp,
      name: otlp,
      url: "https://otlp.example",
      format: ocsf,
      encoding: protobuf,
      headers: { x-key: example },
    }
  - { type: otlp, name: otlp-json, url: "https://otlp.example", format: ecs, encoding: json }
supervision:
  findings_from: high
  sample_percent: 5
