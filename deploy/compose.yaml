# Without a .env beside this file, this is a demo: public secrets, simulated
# providers, volumes of its own. Copy .env.example to .env for real books.
#
#   docker compose -f deploy/compose.yaml --profile simulator --profile grafana up
#
# compose/live.env demands every password, so the defaults below hold only in
# the demo. The roles refuse them beside a real credential.
name: tallyhook

x-confined: &confined
  restart: unless-stopped
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: local

x-image: &image
  <<: *confined
  build:
    context: ..
    args:
      VERSION: ${VERSION:-dev}

x-health: &health
  interval: 5s
  timeout: 5s
  retries: 6
  start_period: 2m

x-role: &role
  <<: *image
  env_file:
    - compose/${BOOKS:-demo}.env
    - {path: .env, required: false}
  volumes:
    - ./secrets:/secrets:ro
  healthcheck:
    <<: *health
    test: [CMD, tallyhook, healthcheck, "http://127.0.0.1:9090"]
  # A role drains for up to 15 seconds.
  stop_grace_period: 30s
  depends_on:
    nats: {condition: service_healthy}
    migrate: {condition: service_completed_successfully}

# Every role is given the whole of .env. These blank the secrets that a role does not read.
x-no-webhook-secrets: &no-webhook-secrets
  TALLYHOOK_UBER_SIGNING_KEYS: ""
  TALLYHOOK_ULTRAPAY_URL_TOKENS: ""

x-no-api-keys: &no-api-keys
  TALLYHOOK_UBER_CLIENT_ID: ""
  TALLYHOOK_UBER_CLIENT_SECRET: ""
  TALLYHOOK_ULTRAPAY_PUBLIC_KEY: ""
  TALLYHOOK_ULTRAPAY_SECRET_KEY: ""

x-no-console-secrets: &no-console-secrets
  TALLYHOOK_CONSOLE_TOKEN: ""
  TALLYHOOK_CONSOLE_VIEWER_TOKENS: ""
  TALLYHOOK_CONSOLE_FINANCE_TOKENS: ""
  TALLYHOOK_CONSOLE_ADMIN_TOKENS: ""
  TALLYHOOK_OIDC_CLIENT_SECRET: ""
  TALLYHOOK_UBER_SFTP_KEY: ""
  TALLYHOOK_NOTIFY_WEBHOOK_URLS: ""
  TALLYHOOK_NOTIFY_SMTP_URL: ""

x-common: &common-settings
  CLICKHOUSE_PASSWORD: ""
  CLICKHOUSE_READER_PASSWORD: ""
  GRAFANA_PASSWORD: ""
  TALLYHOOK_METRICS_LISTEN: 0.0.0.0:9090
  TALLYHOOK_NATS_URL: nats://tallyhook:${NATS_PASSWORD:-simulated-nats}@nats:4222

x-clickhouse: &clickhouse-settings
  TALLYHOOK_CLICKHOUSE_URL: clickhouse://tallyhook:${CLICKHOUSE_PASSWORD:-simulated-writer}@clickhouse:9000

services:
  ingest:
    <<: *role
    command: [ingest]
    environment:
      <<: [*common-settings, *no-api-keys, *no-console-secrets]
      TALLYHOOK_LISTEN: 0.0.0.0:8080
    ports:
      - 127.0.0.1:${INGEST_PORT:-8080}:8080
    # Webhooks are taken while ClickHouse is down.
    depends_on:
      nats: {condition: service_healthy}

  enricher:
    <<: *role
    command: [enricher]
    environment:
      <<: [*common-settings, *clickhouse-settings, *no-webhook-secrets, *no-console-secrets]

  sink:
    <<: *role
    command: [sink]
    environment:
      <<: [*common-settings, *clickhouse-settings, *no-webhook-secrets, *no-api-keys, *no-console-secrets]

  console:
    <<: *role
    command: [console]
    environment:
      <<: [*common-settings, *clickhouse-settings, *no-webhook-secrets]
      TALLYHOOK_CONSOLE_LISTEN: 0.0.0.0:8081
      TALLYHOOK_CLICKHOUSE_READER_URL: clickhouse://tallyhook_reader:${CLICKHOUSE_READER_PASSWORD:-simulated-reader}@clickhouse:9000
      TALLYHOOK_NATS_MONITOR_URL: http://nats:8222
    ports:
      - 127.0.0.1:${CONSOLE_PORT:-8081}:8081
    volumes:
      - ./secrets:/secrets:ro
      - ./console:/console:ro
    # Statements wait here while they are read: two at a time, of up to 1 GiB.
    tmpfs: ["/tmp:size=2g,mode=1777"]

  migrate:
    <<: *image
    command: [migrate]
    restart: "no"
    environment: *clickhouse-settings
    depends_on:
      clickhouse: {condition: service_healthy}

  nats:
    <<: *confined
    image: nats:2.15.3-alpine
    entrypoint: [nats-server, --config, /etc/nats/nats.conf]
    environment:
      NATS_QUOTED_PASSWORD: '"${NATS_PASSWORD:-simulated-nats}"'
    volumes:
      - ./helm/tallyhook/files/nats.conf:/etc/nats/nats.conf:ro
      - ./helm/tallyhook/files/nats-probe.sh:/etc/nats/nats-probe.sh:ro
      - ${BOOKS:-demo}-nats:/data
    healthcheck:
      <<: *health
      # After a full disk, this stops NATS as soon as there is room, and Docker starts it again.
      test: [CMD, sh, /etc/nats/nats-probe.sh, -k, "1", /data, "http://127.0.0.1:8222/healthz"]
      timeout: 10s
    stop_grace_period: 30s

  clickhouse:
    <<: *confined
    image: clickhouse/clickhouse-server:26.7.3.19
    # The image's own entry point would write users into the configuration.
    entrypoint: [clickhouse, server, --config-file, /etc/tallyhook/config.xml]
    user: "101:101"
    environment:
      CLICKHOUSE_WATCHDOG_ENABLE: "0"
      WRITER_PASSWORD: ${CLICKHOUSE_PASSWORD:-simulated-writer}
      READER_PASSWORD: ${CLICKHOUSE_READER_PASSWORD:-simulated-reader}
    ports:
      - 127.0.0.1:${SQL_PORT:-9000}:9000
      - 127.0.0.1:${SQL_HTTP_PORT:-8123}:8123
    volumes:
      - ./helm/tallyhook/files/clickhouse:/etc/tallyhook:ro
      - ${BOOKS:-demo}-clickhouse:/var/lib/clickhouse
    tmpfs: ["/tmp:mode=1777"]
    healthcheck:
      <<: *health
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:8123/ping"]
    stop_grace_period: 1m

  # It knows only the demo's secrets, so real books answer it with 401.
  simulator:
    <<: *image
    profiles: [simulator]
    command: [simulate, --bind, 0.0.0.0, --host, simulator, --target, "http://ingest:8080"]
    restart: "no"
    depends_on:
      ingest: {condition: service_healthy}
      enricher: {condition: service_healthy}

  grafana:
    <<: *confined
    profiles: [grafana]
    image: grafana/grafana:13.2.5
    environment:
      GF_PLUGINS_PREINSTALL_SYNC: grafana-clickhouse-datasource@4.23.4
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:-simulated-grafana}
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      READER_PASSWORD: ${CLICKHOUSE_READER_PASSWORD:-simulated-reader}
    ports:
      - 127.0.0.1:${GRAFANA_PORT:-3000}:3000
    volumes:
      - ./grafana/provisioning/datasources:/etc/grafana/provisioning/datasources:ro
      - ./grafana/provisioning/dashboards:/etc/grafana/provisioning/dashboards:ro
      - ./grafana/dashboards:/etc/grafana/dashboards:ro
      - ${BOOKS:-demo}-grafana:/var/lib/grafana
    tmpfs: ["/tmp:mode=1777"]
    healthcheck:
      <<: *health
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:3000/api/health"]
    depends_on:
      migrate: {condition: service_completed_successfully}

volumes:
  demo-nats:
  demo-clickhouse:
  demo-grafana:
  live-nats:
  live-clickhouse:
  live-grafana:
