# Cases that span weeks, and so evaluate the rules only once an hour.
rule_files:
  - ../../deploy/helm/tallyhook/files/alerts.yaml
evaluation_interval: 1h

tests:
  - name: a busy source fires after 6 silent hours, a slow one after 4 days, and an unused one never
    interval: 1h
    input_series:
      - series: 'tallyhook_deliveries{job="tallyhook",instance="a",source="receipt",state="stored"}'
        values: 0+10x200 2000x100
      - series: 'tallyhook_deliveries{job="tallyhook",instance="a",source="voucher",state="stored"}'
        values: 0+1x200 200x100
      - series: 'tallyhook_deliveries{job="tallyhook",instance="a",source="refund",state="stored"}'
        values: 0x301
    promql_expr_test:
      - eval_time: 203h
        expr: &silent 'sum by (alertname, source) (ALERTS{alertstate="firing", alertname="TallyhookSourceSilent"})'
        exp_samples: []
      - eval_time: 207h
        expr: *silent
        exp_samples:
          - {labels: '{alertname="TallyhookSourceSilent", source="receipt"}', value: 1}
      - eval_time: 297h
        expr: *silent
        exp_samples:
          - {labels: '{alertname="TallyhookSourceSilent", source="receipt"}', value: 1}
          - {labels: '{alertname="TallyhookSourceSilent", source="voucher"}', value: 1}
