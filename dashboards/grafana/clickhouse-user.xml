<!-- For ClickHouse's users.d. The plugin runs any SQL that its user may, so this one may read only the views without content. -->
<clickhouse>
  <profiles>
    <grafana>
      <readonly>1</readonly>
      <constraints>
        <max_execution_time><changeable_in_readonly /></max_execution_time>
      </constraints>
    </grafana>
  </profiles>
  <users>
    <grafana>
      <password from_env="GRAFANA_CLICKHOUSE_PASSWORD" />
      <profile>grafana</profile>
      <grants>
        <query>GRANT SELECT ON audit.usage_sessions</query>
        <query>GRANT SELECT ON audit.pipeline_events</query>
        <query>GRANT SELECT ON audit.pipeline_collectors</query>
        <query>GRANT SELECT ON audit.pipeline_sinks</query>
      </grants>
    </grafana>
  </users>
</clickhouse>
