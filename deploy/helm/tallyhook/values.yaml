# No image is published: build the Dockerfile, and push it to a registry of yours.
image:
  repository: tallyhook
  # The default is the chart's appVersion.
  tag: ""
  pullPolicy: IfNotPresent
imagePullSecrets: []

# The providers' credentials. At least one source must be on. Name a Secret whose
# keys are variables, such as TALLYHOOK_UBER_SIGNING_KEYS. It also takes the secrets
# of sign-in, SFTP and notifications. Each reaches only the roles that read it…
existingSecret: ""
# …or give the same keys here, and the chart makes the Secret.
secrets: {}

# Any other setting for all roles, such as TALLYHOOK_TIME_ZONE, TALLYHOOK_RAW_RETENTION or TALLYHOOK_OIDC_ISSUER.
settings: {}

uberPay:
  # Uber's public keys as PEM text, by file name. One or more turn the refund route on.
  publicKeys: {}

notifications:
  # Rules of your own as SQL text, by a file name that ends in .sql.
  rules: {}

passwords:
  # A Secret with the keys console-token and, for the bundled servers, nats,
  # clickhouse and clickhouse-reader; only letters, digits, - and _. Without it
  # the chart makes them up once. Set it if you deploy what `helm template`
  # prints, as Argo CD does: that cannot see the earlier passwords.
  existingSecret: ""

streams:
  # Of each of the three streams.
  size: 2Gi
  # Copies of each stream. 0 means 3 on a cluster and 1 on a single server.
  replicas: 0

ingest:
  replicas: 2
  resources:
    requests: {cpu: 100m, memory: 128Mi}
    limits: {memory: 256Mi}
  autoscaling: {enabled: false, minReplicas: 2, maxReplicas: 6, targetCPUPercent: 70}
  # Every role takes these five.
  settings: {}
  podAnnotations: {}
  nodeSelector: {}
  tolerations: []
  affinity: {}

enricher:
  # TALLYHOOK_UBER_RATE_LIMIT holds for each replica.
  replicas: 1
  resources:
    requests: {cpu: 100m, memory: 128Mi}
    limits: {memory: 256Mi}
  autoscaling: {enabled: false, minReplicas: 1, maxReplicas: 3, targetCPUPercent: 70}

sink:
  replicas: 1
  resources:
    requests: {cpu: 100m, memory: 128Mi}
    limits: {memory: 256Mi}
  autoscaling: {enabled: false, minReplicas: 1, maxReplicas: 3, targetCPUPercent: 70}

console:
  replicas: 1
  resources:
    requests: {cpu: 50m, memory: 128Mi}
    limits: {memory: 512Mi}
  autoscaling: {enabled: false, minReplicas: 1, maxReplicas: 3, targetCPUPercent: 70}
  # Names that it answers to, besides localhost and those of its Service.
  hosts: []
  # Room for statements while they are read: two at a time, of up to 1 GiB.
  temporarySize: 2Gi

# Exposes the providers' three routes and nothing else.
ingress:
  enabled: false
  className: ""
  host: ""
  # The Secret with the certificate. Leave it empty if TLS ends before the Ingress.
  tlsSecret: ""
  # The controller must take bodies of 8 MiB, and should not log paths: UltraPay's token is one.
  annotations: {}

# The bundled NATS, used unless externalNATS names one.
nats:
  # 1 or 3. It cannot change while the servers hold streams.
  replicas: 1
  image: nats:2.15.3-alpine
  storage: {size: 10Gi, className: ""}
  resources:
    requests: {cpu: 200m, memory: 512Mi}
    limits: {memory: 1Gi}
  # The bundled ClickHouse takes these four too.
  podAnnotations: {}
  nodeSelector: {}
  tolerations: []
  affinity: {}

# It needs JetStream with sync_interval always, and max_payload 32MB.
externalNATS:
  # Such as tls://nats.example.com:4222; several with commas.
  url: ""
  # Or a Secret with the key url.
  existingSecret: ""
  # A Secret with the key nats.creds.
  credsSecret: ""
  # A Secret with the key ca.crt, if the system's authorities will not do.
  caSecret: ""
  # The servers' monitoring URLs, so that `tallyhook doctor` can read their fsync setting.
  monitorURLs: []

# The bundled ClickHouse, used unless externalClickHouse names one. It is a single server.
clickhouse:
  image: clickhouse/clickhouse-server:26.7.3.19
  storage: {size: 20Gi, className: ""}
  resources:
    requests: {cpu: 500m, memory: 2Gi}
    limits: {memory: 4Gi}

externalClickHouse:
  # Such as clickhouse://tallyhook:PASSWORD@HOST:9440?secure=true; several hosts with commas.
  url: ""
  # The same with a user that may only read the database tallyhook.
  readerURL: ""
  # Or a Secret with the keys url and reader-url.
  existingSecret: ""
  # The name of a replicated cluster. Leave it empty for one server, and for ClickHouse Cloud.
  cluster: ""
  # A Secret with the key ca.crt, if the system's authorities will not do.
  caSecret: ""

# One pod at a time may be evicted, of each role and of NATS.
disruptionBudgets:
  enabled: true

# Limits who may connect. Outgoing connections stay open, as providers have no fixed addresses.
networkPolicy:
  enabled: false
  # Each is a list of NetworkPolicy peers. Empty means anyone for these two…
  ingestFrom: []
  metricsFrom: []
  # …and no one beyond the release for these.
  consoleFrom: []
  clickhouseFrom: []

# These two need the Prometheus Operator.
serviceMonitor:
  enabled: false
  interval: 30s
  labels: {}
prometheusRule:
  enabled: false
  labels: {}

# False leaves user and group ids to the platform, as OpenShift wants.
fixedUserIDs: true
