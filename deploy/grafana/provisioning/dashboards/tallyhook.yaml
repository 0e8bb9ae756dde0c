apiVersion: 1
providers:
  - name: Tallyhook
    folder: Tallyhook
    type: file
    options:
      path: /etc/grafana/dashboards
