# Cases for `promtool test rules`. Each check lists all the alerts that fire at its time.
rule_files:
  - ../../deploy/helm/tallyhook/files/alerts.yaml
evaluation_interval: 30s

tests:
  - name: one refusal fires at once, although its counter is born at 1
    interval: 1m
    input_series:
      - series: 'tallyhook_ingest_requests_total{job="tallyhook",instance="a",route="/webhooks/uber",outcome="wrong_signature"}'
        values: _x20 1x30
    promql_expr_test:
      - eval_time: 19m
        expr: &firing 'sum without (alertstate, severity, job, instance) (ALERTS{alertstate="firing", alertname!~"TallyhookNotWatched|TallyhookNoIngest"})'
        exp_samples: []
      - eval_time: 20m
        expr: *firing
        exp_samples:
          - {labels: '{alertname="TallyhookWrongSecret", route="/webhooks/uber", outcome="wrong_signature"}', value: 1}
      - eval_time: 29m
        expr: *firing
        exp_samples:
          - {labels: '{alertname="TallyhookWrongSecret", route="/webhooks/uber", outcome="wrong_signature"}', value: 1}
      - eval_time: 31m
        expr: *firing
        exp_samples: []

  - name: a later refusal fires again
    interval: 1m
    input_series:
      - series: 'tallyhook_ingest_requests_total{job="tallyhook",instance="a",route="/webhooks/uber",outcome="wrong_signature"}'
        values: 3x29 4x10
    promql_expr_test:
      - eval_time: 29m
        expr: *firing
        exp_samples: []
      - eval_time: 30m
        expr: *firing
        exp_samples:
          - {labels: '{alertname="TallyhookWrongSecret", route="/webhooks/uber", outcome="wrong_signature"}', value: 1}

  - name: a refusal after a restart fires, although the counter is what it was
    interval: 1m
    input_series:
      - series: 'tallyhook_ingest_requests_total{job="tallyhook",instance="a",route="/webhooks/uber",outcome="wrong_signature"}'
        values: 1x29 stale 1x10
      - series: 'process_start_time_seconds{job="tallyhook",instance="a"}'
        values: 0x29 1800x11
    promql_expr_test:
      - eval_time: 29m
        expr: *firing
        exp_samples: []
      - eval_time: 31m
        expr: *firing
        exp_samples:
          - {labels: '{alertname="TallyhookWrongSecret", route="/webhooks/uber", outcome="wrong_signature"}', value: 1}

  - name: a gap in the scrapes is no new refusal
    interval: 1m
    input_series:
      - series: 'tallyhook_ingest_requests_total{job="tallyhook",instance="a",route="/webhooks/uber",outcome="wrong_signature"}'
        values: 1x20 stale _x9 1x20
    promql_expr_test:
      - eval_time: 36m
        expr: *firing
        exp_samples: []

  - name: a call to a source whose secret is missing fires one alert
    interval: 1m
    input_series:
      - series: 'tallyhook_ingest_requests_total{job="tallyhook",instance="a",route="/webhooks/uber",outcome="source_off"}'
        values: _x5 1x5
    promql_expr_test:
      - eval_time: 4m
        expr: *firing
        exp_samples: []
      - eval_time: 5m
        expr: *firing
        exp_samples:
          - {labels: '{alertname="TallyhookSourceOff", route="/webhooks/uber"}', value: 1}

  - name: other refusals warn, but a stranger's wrong paths and accepted calls do not
    interval: 1m
    input_series:
      - series: 'tallyhook_ingest_requests_total{job="tallyhook",instance="a",route="/webhooks/uber",outcome="too_large"}'
        values: _x5 2x5
      - series: 'tallyhook_ingest_requests_total{job="tallyhook",instance="a",route="other",outcome="no_route"}'
        values: 1+9x10
      - series: 'tallyhook_ingest_requests_total{job="tallyhook",instance="a",route="/webhooks/uber",outcome="accepted"}'
        values: 1+9x10
    promql_expr_test:
      - eval_time: 4m
        expr: *firing
        exp_samples: []
      - eval_time: 5m
        expr: *firing
        exp_samples:
          - {labels: '{alertname="TallyhookRequestsRefused", route="/webhooks/uber", outcome="too_large"}', value: 1}

  - name: the first 503 fires
    interval: 1m
    input_series:
      - series: 'tallyhook_ingest_requests_total{job="tallyhook",instance="a",route="/webhooks/uber",outcome="unavailable"}'
        values: _x5 1x10
    promql_expr_test:
      - eval_time: 5m
        expr: *firing
        exp_samples:
          - {labels: '{alertname="TallyhookCannotStore", route="/webhooks/uber"}', value: 1}
      - eval_time: 11m
        expr: *firing
        exp_samples: []

  - name: acknowledgements grow slow
    interval: 1m
    input_series:
      - series: 'tallyhook_ingest_ack_seconds_bucket{job="tallyhook",instance="a",route="/webhooks/uber",le="1"}'
        values: 0+100x15 1550+50x20
      - series: 'tallyhook_ingest_ack_seconds_bucket{job="tallyhook",instance="a",route="/webhooks/uber",le="2.5"}'
        values: 0+100x36
      - series: 'tallyhook_ingest_ack_seconds_bucket{job="tallyhook",instance="a",route="/webhooks/uber",le="+Inf"}'
        values: 0+100x36
    promql_expr_test:
      - eval_time: 15m
        expr: *firing
        exp_samples: []
      - eval_time: 30m
        expr: *firing
        exp_samples:
          - {labels: '{alertname="TallyhookSlowAcknowledgements", route="/webhooks/uber"}', value: 1}

  - name: a role and a server go down
    interval: 1m
    input_series:
      - series: 'up{job="tallyhook",instance="a"}'
        values: 1x4 0x5
      - series: 'tallyhook_server_up{job="tallyhook",instance="a",server="nats"}'
        values: 1x4 0x5
      - series: 'tallyhook_server_up{job="tallyhook",instance="a",server="clickhouse"}'
        values: 1x10
    promql_expr_test:
      - eval_time: 6m
        expr: *firing
        exp_samples: []
      - eval_time: 8m
        expr: *firing
        exp_samples:
          - {labels: '{alertname="TallyhookRoleDown"}', value: 1}
          - {labels: '{alertname="TallyhookServerDown", server="nats"}', value: 1}

  - name: a backlog grows, while a wait for a retry is none
    interval: 1m
    input_series:
      - series: 'tallyhook_queue_oldest_wait_seconds{job="tallyhook",instance="a",stream="FACTS",source="receipt"}'
        values: 0+60x15
      - series: 'tallyhook_queue_oldest_wait_seconds{job="tallyhook",instance="a",stream="RETRY",source="voucher"}'
        values: 0+60x15
    promql_expr_test:
      - eval_time: 9m
        expr: *firing
        exp_samples: []
      - eval_time: 12m
        expr: *firing
        exp_samples:
          - {labels: '{alertname="TallyhookBacklog", stream="FACTS", source="receipt"}', value: 1}

  - name: a stream fills, while one without a limit cannot
    interval: 1m
    input_series:
      - series: 'tallyhook_stream_bytes{job="tallyhook",instance="a",stream="INBOX"}'
        values: 0+10x10
      - series: 'tallyhook_stream_max_bytes{job="tallyhook",instance="a",stream="INBOX"}'
        values: 100x10
      - series: 'tallyhook_stream_bytes{job="tallyhook",instance="a",stream="FACTS"}'
        values: 50x10
      - series: 'tallyhook_stream_max_bytes{job="tallyhook",instance="a",stream="FACTS"}'
        values: 0x10
    promql_expr_test:
      - eval_time: 7m
        expr: *firing
        exp_samples: []
      - eval_time: 10m
        expr: *firing
        exp_samples:
          - {labels: '{alertname="TallyhookStreamFilling", stream="INBOX"}', value: 1}

  - name: inserts fail once, and then for good
    interval: 1m
    input_series:
      - series: 'tallyhook_sink_insert_failures_total{job="tallyhook",instance="a"}'
        values: 0 1x9 2+9x10
    promql_expr_test:
      - eval_time: 7m
        expr: *firing
        exp_samples: []
      - eval_time: 18m
        expr: *firing
        exp_samples:
          - {labels: '{alertname="TallyhookInsertsFailing"}', value: 1}

  - name: fetches fail for one source, and now and then for another
    interval: 1m
    input_series:
      - series: 'tallyhook_enricher_fetches_total{job="tallyhook",instance="a",source="receipt",outcome="error"}'
        values: 1+5x30
      - series: 'tallyhook_enricher_fetches_total{job="tallyhook",instance="a",source="voucher",outcome="500"}'
        values: 1+1x30
      - series: 'tallyhook_enricher_fetches_total{job="tallyhook",instance="a",source="voucher",outcome="ok"}'
        values: 1+9x30
    promql_expr_test:
      - eval_time: 15m
        expr: *firing
        exp_samples: []
      - eval_time: 25m
        expr: *firing
        exp_samples:
          - {labels: '{alertname="TallyhookFetchesFailing", source="receipt"}', value: 1}

  - name: an event stays pending
    interval: 1m
    input_series:
      - series: 'tallyhook_pending_oldest_wait_seconds{job="tallyhook",instance="a",source="receipt"}'
        values: 0+60x70
    promql_expr_test:
      - eval_time: 59m
        expr: *firing
        exp_samples: []
      - eval_time: 62m
        expr: *firing
        exp_samples:
          - {labels: '{alertname="TallyhookEventsPending", source="receipt"}', value: 1}

  - name: dead letters fire while they are new, those of a new source too
    interval: 1m
    input_series:
      - series: 'tallyhook_deliveries{job="tallyhook",instance="a",source="receipt",state="dead"}'
        values: 2x79 3x80
      - series: 'tallyhook_deliveries{job="tallyhook",instance="a",source="receipt",state="stored"}'
        values: 0+5x160
      - series: 'tallyhook_deliveries{job="tallyhook",instance="a",source="broker",state="dead"}'
        values: _x90 1x70
    promql_expr_test:
      - eval_time: 79m
        expr: *firing
        exp_samples: []
      - eval_time: 80m
        expr: *firing
        exp_samples:
          - {labels: '{alertname="TallyhookDeadLetters", source="receipt"}', value: 1}
      - eval_time: 145m
        expr: *firing
        exp_samples:
          - {labels: '{alertname="TallyhookDeadLetters", source="broker"}', value: 1}
      - eval_time: 155m
        expr: *firing
        exp_samples: []

  - name: one source is no longer polled
    interval: 1m
    input_series:
      - series: 'tallyhook_poll_last_success_timestamp_seconds{job="tallyhook",instance="a",source="voucher_poll"}'
        values: 0x70
      - series: 'tallyhook_poll_last_success_timestamp_seconds{job="tallyhook",instance="a",source="ultrapay_poll"}'
        values: 0+60x70
      - series: 'tallyhook_poll_interval_seconds{job="tallyhook",instance="a"}'
        values: 900x70
    promql_expr_test:
      - eval_time: 60m
        expr: *firing
        exp_samples: []
      - eval_time: 67m
        expr: *firing
        exp_samples:
          - {labels: '{alertname="TallyhookPollingStalled", source="voucher_poll"}', value: 1}

  - name: a receipt lacks its amount, and the sandbox does not count
    interval: 1m
    input_series:
      - series: 'tallyhook_receipts_without_amount{job="tallyhook",instance="a",environment="production"}'
        values: 0x4 1x20
      - series: 'tallyhook_receipts_without_amount{job="tallyhook",instance="a",environment="sandbox"}'
        values: 4x25
    promql_expr_test:
      - eval_time: 18m
        expr: *firing
        exp_samples: []
      - eval_time: 21m
        expr: *firing
        exp_samples:
          - {labels: '{alertname="TallyhookReceiptsWithoutAmount", environment="production"}', value: 1}

  - name: the console is no longer scraped
    interval: 1m
    input_series:
      - series: 'tallyhook_server_up{job="tallyhook",instance="a",server="nats"}'
        values: 1x15 stale
    promql_expr_test:
      - eval_time: 15m
        expr: &unwatched 'count(ALERTS{alertstate="firing", alertname="TallyhookNotWatched"})'
        exp_samples: []
      - eval_time: 30m
        expr: *unwatched
        exp_samples:
          - {labels: '{}', value: 1}

  - name: trouble that lasts fires, but a server that is down fires only once
    interval: 1m
    input_series:
      - series: 'tallyhook_trouble{job="tallyhook",instance="a",check="books"}'
        values: 0x4 1x5
      - series: 'tallyhook_trouble{job="tallyhook",instance="a",check="nats"}'
        values: 1x10
    promql_expr_test:
      - eval_time: 5m
        expr: *firing
        exp_samples: []
      - eval_time: 7m
        expr: *firing
        exp_samples:
          - {labels: '{alertname="TallyhookTrouble", check="books"}', value: 1}

  - name: an ingest that is scaled to no pods fires
    interval: 1m
    input_series:
      - series: 'tallyhook_ingest_requests_total{job="tallyhook",instance="a",route="other",outcome="accepted"}'
        values: 0x5 stale
    promql_expr_test:
      - eval_time: 7m
        expr: &noIngest 'count by (alertname) (ALERTS{alertstate="firing", alertname="TallyhookNoIngest"})'
        exp_samples: []
      - eval_time: 9m
        expr: *noIngest
        exp_samples:
          - {labels: '{alertname="TallyhookNoIngest"}', value: 1}

  - name: a disk that is nearly full fires, as does one that fills fast, but not a tenth of a huge one
    interval: 1m
    input_series:
      - series: 'tallyhook_disk_free_bytes{job="tallyhook",instance="a",server="nats"}'
        values: 9e9x30
      - series: 'tallyhook_disk_size_bytes{job="tallyhook",instance="a",server="nats"}'
        values: 1e11x30
      - series: 'tallyhook_disk_free_bytes{job="tallyhook",instance="a",server="clickhouse"}'
        values: 3e10-1e7x30
      - series: 'tallyhook_disk_size_bytes{job="tallyhook",instance="a",server="clickhouse"}'
        values: 1e11x30
      - series: 'tallyhook_disk_free_bytes{job="tallyhook",instance="a",server="huge"}'
        values: 5e11x30
      - series: 'tallyhook_disk_size_bytes{job="tallyhook",instance="a",server="huge"}'
        values: 1e13x30
    promql_expr_test:
      - eval_time: 25m
        expr: *firing
        exp_samples:
          - {labels: '{alertname="TallyhookDiskFilling", server="nats"}', value: 1}
          - {labels: '{alertname="TallyhookDiskFilling", server="clickhouse"}', value: 1}
