rule_files: [../../deploy/prometheus/alerts.yml]
tests:
  - name: a healthy system, with a few dead letters and a short restore, raises nothing
    interval: 1m
    input_series:
      - {series: goalstream_ready, values: 0 0 1x30}
      - {series: goalstream_live, values: 1x32}
      - {series: goalstream_kafka_up, values: 1x32}
      - {series: goalstream_lag, values: 900000 600000 200x30}
      - {series: goalstream_events_total, values: 0+60000x32}
      - {series: 'goalstream_dead_letters_total{reason="not-json"}', values: 0+60x32}
      - {series: 'goalstream_dead_letters_total{reason="lost"}', values: 0x32}
      - {series: 'goalstream_batch_seconds_bucket{le="0.1"}', values: 0+600x32}
      - {series: 'goalstream_batch_seconds_bucket{le="+Inf"}', values: 0+600x32}
      - {series: goalstream_restore_progress, values: 0 0.5 1x30}
      - {series: 'goalstream_model_info{instance="a", model="m", version="1"}', values: 1x32}
      - {series: 'goalstream_model_info{instance="b", model="m", version="1"}', values: 1x32}
    promql_expr_test:
      - {expr: 'count_over_time(ALERTS{alertstate="firing"}[30m])', eval_time: 30m, exp_samples: []}

  - name: with everything wrong, every rule fires
    interval: 1m
    input_series:
      - {series: goalstream_live, values: 0x20}
      - {series: goalstream_kafka_up, values: 0x20}
      - {series: goalstream_lag, values: 900000x20}
      - {series: goalstream_events_total, values: 0+60000x20}
      - {series: 'goalstream_dead_letters_total{reason="not-json"}', values: 0+6000x20}
      - {series: 'goalstream_dead_letters_total{reason="lost"}', values: _x10 1x10}
      - {series: 'goalstream_batch_seconds_bucket{le="2.5"}', values: 0x20}
      - {series: 'goalstream_batch_seconds_bucket{le="5"}', values: 0+10x20}
      - {series: 'goalstream_batch_seconds_bucket{le="+Inf"}', values: 0+10x20}
      - {series: goalstream_restore_progress, values: 0.5x20}
      - {series: 'goalstream_model_info{instance="a", model="m", version="1"}', values: 1x20}
      - {series: 'goalstream_model_info{instance="b", model="m", version="2"}', values: 1x20}
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 20m
        exp_samples:
          - {labels: '{alertname="GoalstreamNoWorkerReady"}', value: 1}
          - {labels: '{alertname="GoalstreamWorkerStuck"}', value: 1}
          - {labels: '{alertname="GoalstreamKafkaAway"}', value: 1}
          - {labels: '{alertname="GoalstreamObservationsLost"}', value: 1}
          - {labels: '{alertname="GoalstreamLagging"}', value: 1}
          - {labels: '{alertname="GoalstreamManyDeadLetters"}', value: 1}
          - {labels: '{alertname="GoalstreamSlowBatches"}', value: 1}
          - {labels: '{alertname="GoalstreamSlowRestore"}', value: 1}
          - {labels: '{alertname="GoalstreamModelVersionsDiffer"}', value: 1}
