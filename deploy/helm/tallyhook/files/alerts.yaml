# Prometheus alert rules for Tallyhook. docs/runbook.md says what to do about each.
#
# The counter of a refusal does not exist before the first one, and increase()
# cannot see the step from nothing to 1. Those rules therefore also match a
# series that is new, and one in a process that has just started.
groups:
  - name: tallyhook-ingest
    interval: 15s
    rules:
      - alert: TallyhookWrongSecret
        expr: |
          count without (instance, pod) (
            increase(tallyhook_ingest_requests_total{outcome=~"wrong_.+"}[10m]) > 0
            or (tallyhook_ingest_requests_total{outcome=~"wrong_.+"}
              unless last_over_time(tallyhook_ingest_requests_total[1h] offset 10m))
            or (tallyhook_ingest_requests_total{outcome=~"wrong_.+"}
              and on (job, instance) (time() - process_start_time_seconds < 600))
          )
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.route }} refuses calls: {{ $labels.outcome }}"
          description: If the calls are the provider's, events are being lost. Compare the signing key, public key or URL token with the provider's.

      - alert: TallyhookSourceOff
        expr: |
          count without (instance, pod, outcome) (
            increase(tallyhook_ingest_requests_total{outcome="source_off"}[10m]) > 0
            or (tallyhook_ingest_requests_total{outcome="source_off"}
              unless last_over_time(tallyhook_ingest_requests_total[1h] offset 10m))
            or (tallyhook_ingest_requests_total{outcome="source_off"}
              and on (job, instance) (time() - process_start_time_seconds < 600))
          )
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.route }} gets calls, but its secret is not set"
          description: If the calls are the provider's, events are being lost. `tallyhook status` names the setting.

      - alert: TallyhookRequestsRefused
        expr: |
          count without (instance, pod) (
            increase(tallyhook_ingest_requests_total{route!="other", outcome!~"accepted|unavailable|source_off|wrong_.+"}[10m]) > 0
            or (tallyhook_ingest_requests_total{route!="other", outcome!~"accepted|unavailable|source_off|wrong_.+"}
              unless last_over_time(tallyhook_ingest_requests_total[1h] offset 10m))
            or (tallyhook_ingest_requests_total{route!="other", outcome!~"accepted|unavailable|source_off|wrong_.+"}
              and on (job, instance) (time() - process_start_time_seconds < 600))
          )
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.route }} refuses calls: {{ $labels.outcome }}"
          description: Run `tallyhook status` for the detail. A proxy may be dropping headers or compressing bodies.

      - alert: TallyhookCannotStore
        expr: |
          count without (instance, pod, outcome) (
            increase(tallyhook_ingest_requests_total{outcome="unavailable"}[5m]) > 0
            or (tallyhook_ingest_requests_total{outcome="unavailable"}
              unless last_over_time(tallyhook_ingest_requests_total[1h] offset 5m))
            or (tallyhook_ingest_requests_total{outcome="unavailable"}
              and on (job, instance) (time() - process_start_time_seconds < 300))
          )
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.route }} answers 503"
          description: NATS is down, or its disk or the stream INBOX is full. Vouchers and UltraPay give up within a minute.

      - alert: TallyhookSlowAcknowledgements
        expr: histogram_quantile(0.99, sum without (instance, pod) (rate(tallyhook_ingest_ack_seconds_bucket[5m]))) > 1
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.route }} takes over a second to acknowledge"
          description: Each acknowledgement waits for an fsync. Look at the disk of NATS.

      # A Deployment with no pods has no target that could be down.
      - alert: TallyhookNoIngest
        expr: absent(tallyhook_ingest_requests_total)
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: No ingest is running, or none is being scraped
          description: Webhooks get no answer, and vouchers and UltraPay give up within a minute.

  # These rules read days of samples, so they run less often.
  - name: tallyhook-trends
    interval: 5m
    rules:
      # Nights and weekends are quiet, so a short silence is compared with the same hours a week ago.
      - alert: TallyhookSourceSilent
        expr: |
          (
            sum without (state) (max without (instance, pod) (delta(tallyhook_deliveries{source=~"receipt|voucher|ultrapay|refund"}[6h]))) < 1
            and sum without (state) (max without (instance, pod) (delta(tallyhook_deliveries{source=~"receipt|voucher|ultrapay|refund"}[6h] offset 1w))) >= 20
          ) or (
            sum without (state) (max without (instance, pod) (delta(tallyhook_deliveries{source=~"receipt|voucher|ultrapay|refund"}[4d]))) < 1
            and sum without (state) (max without (instance, pod) (delta(tallyhook_deliveries{source=~"receipt|voucher|ultrapay|refund"}[1w] offset 4d))) >= 20
          )
        labels:
          severity: warning
        annotations:
          summary: "No new event of {{ $labels.source }} has arrived, although some usually do"
          description: Unless it is a holiday, the provider no longer reaches Tallyhook. Check its webhook URL, DNS, the certificate and the proxy.

      - alert: TallyhookDiskFilling
        expr: |
          count without (instance, pod) (
            (tallyhook_disk_free_bytes < 0.1 * tallyhook_disk_size_bytes and tallyhook_disk_free_bytes < 50 * 2^30)
            or (tallyhook_disk_free_bytes < 0.4 * tallyhook_disk_size_bytes and predict_linear(tallyhook_disk_free_bytes[12h], 3 * 86400) < 0)
          )
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "The disk of {{ $labels.server }} is nearly full, or will be full within three days"
          description: Make room or enlarge the disk. While the disk of NATS is full, webhooks get 503.

  - name: tallyhook-pipeline
    rules:
      - alert: TallyhookRoleDown
        expr: up{job=~".*tallyhook.*"} == 0
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.job }} at {{ $labels.instance }} does not answer"
          description: Read its log. A setting that is wrong stops start-up with a message.

      - alert: TallyhookNotWatched
        expr: absent(tallyhook_server_up)
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: No console is being scraped
          description: The alerts on backlog, streams and servers need the console's metrics.

      - alert: TallyhookServerDown
        expr: max without (instance, pod) (tallyhook_server_up) == 0
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: "The console gets no answer from {{ $labels.server }}"
          description: Without NATS, webhooks get 503. Without ClickHouse, they wait in NATS.

      - alert: TallyhookBacklog
        expr: max without (instance, pod) (tallyhook_queue_oldest_wait_seconds{stream!="RETRY"}) > 300
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "Events of {{ $labels.source }} wait in {{ $labels.stream }}"
          description: The sink works off FACTS, and the enricher the others. Nothing is lost while the stream has room.

      - alert: TallyhookStreamFilling
        expr: max without (instance, pod) (tallyhook_stream_bytes / (tallyhook_stream_max_bytes > 0)) > 0.7
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: "The stream {{ $labels.stream }} is {{ $value | humanizePercentage }} full"
          description: Once INBOX is full, webhooks get 503. Mend the stage behind the stream, or raise TALLYHOOK_STREAM_MAX_BYTES.

      - alert: TallyhookInsertsFailing
        expr: sum without (instance, pod) (rate(tallyhook_sink_insert_failures_total[2m])) > 0
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: The sink cannot insert into ClickHouse
          description: The log of the sink has the server's message. Facts wait in NATS meanwhile.

      - alert: TallyhookFetchesFailing
        expr: |
          sum without (instance, pod, outcome) (rate(tallyhook_enricher_fetches_total{outcome!="ok"}[10m]))
            / sum without (instance, pod, outcome) (rate(tallyhook_enricher_fetches_total[10m])) > 0.5
        for: 20m
        labels:
          severity: warning
        annotations:
          summary: "Most API calls for {{ $labels.source }} fail"
          description: Run tallyhook doctor to tell bad credentials from an outage. The events are retried.

  - name: tallyhook-books
    rules:
      # A server that is down has an alert of its own.
      - alert: TallyhookTrouble
        expr: max without (instance, pod) (tallyhook_trouble{check!~"nats|clickhouse"}) > 0
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: "The check {{ $labels.check }} fails"
          description: Tallyhook has stopped, or its books may be incomplete. `tallyhook status` gives the cause and what to do.

      - alert: TallyhookEventsPending
        expr: max without (instance, pod) (tallyhook_pending_oldest_wait_seconds) > 3600
        labels:
          severity: warning
        annotations:
          summary: "An event of {{ $labels.source }} has been pending for over an hour"
          description: tallyhook deliveries list --state pending gives the reason.

      # Some dead letters can never be mended, so it is their growth that alerts.
      - alert: TallyhookDeadLetters
        expr: |
          max without (instance, pod, state) (tallyhook_deliveries{state="dead"})
            > (
              max without (instance, pod, state) (last_over_time(tallyhook_deliveries{state="dead"}[1h] offset 1h))
              or 0 * max without (instance, pod, state) (tallyhook_deliveries{state="dead"})
            )
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.source }} has new dead letters"
          description: tallyhook deliveries list --state dead gives the reasons. Mend the cause, then run tallyhook replay --dead.

      - alert: TallyhookPollingStalled
        expr: |
          max without (instance, pod) (
            time() - tallyhook_poll_last_success_timestamp_seconds
              > ignoring (source) group_left () 4 * tallyhook_poll_interval_seconds
          )
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "No round of {{ $labels.source }} has succeeded for {{ $value | humanizeDuration }}"
          description: Changes that no webhook announces go unseen. The log of the enricher names what fails.

      - alert: TallyhookReceiptsWithoutAmount
        expr: max without (instance, pod) (tallyhook_receipts_without_amount{environment="production"}) > 0
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: "Receipts without an amount: {{ $value }}"
          description: Totals leave them out. The column problem of the view receipts says why.
