apiVersion: 1
datasources:
  - name: Agent audit
    uid: agent-audit
    type: grafana-clickhouse-datasource
    jsonData:
      host: $CLICKHOUSE_HOST
      port: 8123
      protocol: http
      username: grafana
      defaultDatabase: audit
    secureJsonData:
      password: $GRAFANA_CLICKHOUSE_PASSWORD
