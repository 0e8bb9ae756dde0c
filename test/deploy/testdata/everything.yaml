# Every option, with the bundled servers.
image: {repository: registry.example.com/tallyhook, tag: "1.10", pullPolicy: Always}
imagePullSecrets: [{name: registry}]
secrets:
  TALLYHOOK_UBER_SIGNING_KEYS: 'a "key": with, $(signs)'
settings:
  TALLYHOOK_POLL_INTERVAL: 30m
  TALLYHOOK_UBER_ORGANIZATION_IDS: first,second
uberPay:
  publicKeys:
    uber.pem: |
      not read
      here
notifications:
  rules:
    large_rides.sql: |
      -- title: A large ride
      SELECT order_id AS key, city AS text FROM receipts WHERE amount > 500
streams: {size: 10Gi, replicas: 3}
ingest:
  autoscaling: {enabled: true}
  podAnnotations: {example.com/team: "7"}
  nodeSelector: {pool: edge}
  tolerations: [{key: edge, operator: Exists}]
  affinity:
    nodeAffinity:
      requiredDuringSchedulingIgnoredDuringExecution:
        nodeSelectorTerms: [{matchExpressions: [{key: arch, operator: Exists}]}]
enricher:
  autoscaling: {enabled: true}
  settings: {TALLYHOOK_UBER_RATE_LIMIT: 12.5}
sink: {replicas: 2}
console: {hosts: [books.example.com], temporarySize: 3Gi}
ingress:
  enabled: true
  className: nginx
  host: hooks.example.com
  tlsSecret: hooks
  annotations: {nginx.ingress.kubernetes.io/proxy-body-size: 8m}
nats:
  replicas: 3
  storage: {size: 1Ti, className: fast}
  podAnnotations: {example.com/backup: "true"}
clickhouse:
  nodeSelector: {pool: data}
  podAnnotations: {example.com/backup: "true"}
networkPolicy:
  enabled: true
  ingestFrom: [{namespaceSelector: {matchLabels: {kubernetes.io/metadata.name: edge}}}]
  metricsFrom: [{namespaceSelector: {matchLabels: {kubernetes.io/metadata.name: monitoring}}}]
  consoleFrom: [{namespaceSelector: {matchLabels: {kubernetes.io/metadata.name: billing}}}]
  clickhouseFrom: [{namespaceSelector: {matchLabels: {kubernetes.io/metadata.name: bi}}}]
serviceMonitor: {enabled: true, labels: {release: prometheus}}
prometheusRule: {enabled: true, labels: {release: prometheus}}
