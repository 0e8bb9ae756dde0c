apiVersion: 1
datasources:
  - name: Tallyhook
    uid: tallyhook
    type: grafana-clickhouse-datasource
    access: proxy
    isDefault: true
    jsonData:
      host: clickhouse
      port: 9000
      protocol: native
      username: tallyhook_reader
      defaultDatabase: tallyhook
    secureJsonData:
      password: $READER_PASSWORD
