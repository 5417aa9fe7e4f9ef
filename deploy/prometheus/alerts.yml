groups:
  - name: goalstream
    rules:
      - alert: GoalstreamNoWorkerReady
        expr: sum(goalstream_ready) == 0 or absent(goalstream_ready)
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: No worker is ready, so no observation is answered. Run goalstream doctor.

      - alert: GoalstreamWorkerStuck
        expr: goalstream_live == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} makes no progress although Kafka answers. Read its /live, then restart it."

      - alert: GoalstreamKafkaAway
        expr: goalstream_kafka_up == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot reach Kafka. It will carry on when the brokers are back."

      - alert: GoalstreamObservationsLost
        # The second half is for a worker that found the loss before its first scrape.
        expr: >-
          increase(goalstream_dead_letters_total{reason="lost"}[15m]) > 0
          or (goalstream_dead_letters_total{reason="lost"} > 0 unless goalstream_dead_letters_total offset 15m)
        labels: {severity: critical}
        annotations:
          summary: Retention deleted observations before they were read. Raise retention.ms, or run more workers.

      - alert: GoalstreamLagging
        expr: sum(goalstream_lag) > 500000
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Results are late. Run more workers, up to the number of partitions.

      - alert: GoalstreamManyDeadLetters
        expr: sum by (reason) (rate(goalstream_dead_letters_total[5m])) > 0.01 * scalar(sum(rate(goalstream_events_total[5m])))
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Over 1% of observations are dead letters for the reason {{ $labels.reason }}. Run goalstream dead-letters."

      - alert: GoalstreamSlowBatches
        expr: histogram_quantile(0.99, sum by (le) (rate(goalstream_batch_seconds_bucket[5m]))) > 2
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Kafka takes seconds to acknowledge results. Look at the brokers' load and the workers' CPU.

      - alert: GoalstreamSlowRestore
        expr: goalstream_restore_progress < 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Partition {{ $labels.partition }} is still being restored. Check that its changelog is being compacted."

      - alert: GoalstreamModelVersionsDiffer
        expr: count by (model) (count by (model, version) (goalstream_model_info)) > 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Workers serve different versions of {{ $labels.model }}. The logs of those that are behind say why."
