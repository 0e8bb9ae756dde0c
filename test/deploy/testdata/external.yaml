# Nothing bundled. These hosts are only rendered, never called.
existingSecret: providers
passwords: {existingSecret: passwords}
externalNATS:
  existingSecret: nats
  credsSecret: nats
  caSecret: authority
  monitorURLs: ["https://a.example.com:8222", "https://b.example.com:8222"]
externalClickHouse:
  url: clickhouse://tallyhook:password@cloud.example.com:9440?secure=true
  readerURL: clickhouse://tallyhook_reader:password@cloud.example.com:9440?secure=true
  caSecret: authority
  cluster: books
networkPolicy: {enabled: true}
disruptionBudgets: {enabled: false}
fixedUserIDs: false
