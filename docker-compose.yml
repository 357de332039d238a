# The product against a ClickHouse server. Put CLICKHOUSE_PASSWORD (letters and digits) in .env first.
name: office-agent-audit

services:
  clickhouse:
    image: clickhouse/clickhouse-server:26.7
    restart: unless-stopped
    environment:
      CLICKHOUSE_DB: audit
      CLICKHOUSE_USER: audit
      CLICKHOUSE_PASSWORD: ${CLICKHOUSE_PASSWORD:?set it in .env}
    ulimits:
      nofile: 262144
    volumes:
      - clickhouse:/var/lib/clickhouse
    healthcheck:
      test: ["CMD", "wget", "-q", "--spider", "http://127.0.0.1:8123/ping"]
      interval: 5s

  agent-audit:
    build: .
    restart: unless-stopped
    stop_grace_period: 30s
    environment:
      AUDIT_CLICKHOUSE_URL: http://audit:${CLICKHOUSE_PASSWORD}@clickhouse:8123/audit
      AUDIT_PUBLIC_URL: ${AUDIT_PUBLIC_URL:-}
    ports:
      - 127.0.0.1:4318:4318
      - 127.0.0.1:4380:4380
    volumes:
      - data:/data

volumes:
  clickhouse:
  data:
