# Copy deploy/env.example to .env and fill it in. Only the collector is published, behind TLS; the console and Grafana
# listen on this machine alone. The collector faces the internet, so each service gets only its own secrets and files.
name: agent-audit

x-agent-audit: &agent-audit
  build: .
  restart: unless-stopped
  stop_grace_period: 30s
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-settings: &settings
  AUDIT_CLICKHOUSE_URL: http://audit:${CLICKHOUSE_PASSWORD:?}@clickhouse:8123/audit
  AUDIT_PUBLIC_URL: https://${AUDIT_DOMAIN:?}
  AUDIT_INGEST_TOKEN: ${AUDIT_INGEST_TOKEN:?}
  AUDIT_CONFIG: /etc/agent-audit/config.yaml

services:
  clickhouse:
    image: clickhouse/clickhouse-server:26.7.3
    restart: unless-stopped
    environment:
      CLICKHOUSE_USER: audit
      CLICKHOUSE_PASSWORD: ${CLICKHOUSE_PASSWORD:?}
      GRAFANA_CLICKHOUSE_PASSWORD: ${GRAFANA_CLICKHOUSE_PASSWORD:?}
    volumes:
      - clickhouse:/var/lib/clickhouse
      - ./dashboards/grafana/clickhouse-user.xml:/etc/clickhouse-server/users.d/grafana.xml:ro
    ulimits: { nofile: 262144 }
    healthcheck:
      test: [CMD, wget, -q, --spider, "http://127.0.0.1:8123/ping"]
      interval: 10s

  # It does not wait for ClickHouse, because its journal does.
  collector:
    <<: *agent-audit
    command: [serve, --role, collector]
    env_file: ${COLLECTOR_ENV_FILE:-deploy/empty.env}
    environment:
      <<: *settings
      AUDIT_SECRET: ${AUDIT_SECRET:?}
      AUDIT_PREVIOUS_SECRETS: ${AUDIT_PREVIOUS_SECRETS:-}
      AUDIT_ENTRA_TENANT_ID: ${AUDIT_ENTRA_TENANT_ID:-}
      AUDIT_METRICS_TOKEN: ${AUDIT_METRICS_TOKEN:-}
      AUDIT_TRUST_PROXY: 172.30.77.10
    volumes:
      - collector:/data
      - ./deploy/config.yaml:/etc/agent-audit/config.yaml:ro
      - ./deploy/collector:/etc/agent-audit/collector:ro
    networks: [default, edge]
    healthcheck:
      test: [CMD, node, -e, "fetch('http://127.0.0.1:4318/readyz').then((reply) => process.exit(reply.ok ? 0 : 1))"]
      interval: 10s

  query:
    <<: *agent-audit
    command: [serve, --role, query]
    env_file: ${QUERY_ENV_FILE:-deploy/empty.env}
    environment:
      <<: *settings
      AUDIT_ADMIN_TOKEN: ${AUDIT_ADMIN_TOKEN:?}
      AUDIT_SIGNING_KEY: ${AUDIT_SIGNING_KEY:?}
      AUDIT_TRUSTED_KEYS: ${AUDIT_TRUSTED_KEYS:-}
      AUDIT_QUERY_URL: ${AUDIT_QUERY_URL:-}
    volumes:
      - query:/data
      - ./deploy/config.yaml:/etc/agent-audit/config.yaml:ro
      - ./deploy/query:/etc/agent-audit/query:ro
    ports: ["127.0.0.1:4380:4380"]
    depends_on: { clickhouse: { condition: service_healthy } }
    healthcheck:
      test: [CMD, node, -e, "fetch('http://127.0.0.1:4380/readyz').then((reply) => process.exit(reply.ok ? 0 : 1))"]
      interval: 10s

  tls:
    image: caddy:2.10.2
    restart: unless-stopped
    environment:
      AUDIT_DOMAIN: ${AUDIT_DOMAIN:?}
    volumes: ["tls:/data", "./deploy/Caddyfile:/etc/caddy/Caddyfile:ro"]
    ports: ["80:80", "443:443"]
    networks: { edge: { ipv4_address: 172.30.77.10 } }
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:2019/config/"]
      interval: 10s

  grafana:
    image: grafana/grafana:12.1.1
    restart: unless-stopped
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_ADMIN_PASSWORD:?}
      GF_PLUGINS_PREINSTALL_SYNC: grafana-clickhouse-datasource@4.20.0
      CLICKHOUSE_HOST: clickhouse
      GRAFANA_CLICKHOUSE_PASSWORD: ${GRAFANA_CLICKHOUSE_PASSWORD:?}
    volumes:
      - grafana:/var/lib/grafana
      - ./dashboards/grafana/provisioning:/etc/grafana/provisioning:ro
      - ./dashboards/grafana/dashboards:/etc/grafana/agent-audit:ro
    ports: ["127.0.0.1:3000:3000"]
    depends_on: { query: { condition: service_healthy } }
    healthcheck:
      test: [CMD, wget, -q, --spider, "http://127.0.0.1:3000/api/health"]
      interval: 10s

networks:
  edge:
    ipam: { config: [{ subnet: 172.30.77.0/24 }] }

volumes:
  clickhouse:
  collector:
  query:
  tls:
  grafana:
