apiVersion: 1
providers:
  - name: Agent audit
    folder: Agent audit
    type: file
    options:
      path: /etc/grafana/agent-audit
