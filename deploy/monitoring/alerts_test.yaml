# promtool test rules deploy/monitoring/alerts_test.yaml
# Series have a sample a minute: 0x4 is five zeros, and 0+60x9 rises by 60 nine times.
# Each case shows an alert quiet when it should be, and then firing.

rule_files: [alerts.yaml]

tests:
  - name: every target disappears
    interval: 1m
    input_series:
      - {series: 'up{job="bonafide", service="gateway", instance="a"}', values: 1x9 stale}
    promql_expr_test:
      - expr: ALERTS{alertname="BonafideNotScraped", alertstate="firing"}
        eval_time: 14m
        exp_samples: []
      - expr: ALERTS{alertname="BonafideNotScraped", alertstate="firing"}
        eval_time: 16m
        exp_samples:
          - {value: 1, labels: 'ALERTS{alertname="BonafideNotScraped", alertstate="firing", severity="critical", job="bonafide"}'}

  - name: one service fails, one vanishes, and one loses only a replica
    interval: 1m
    input_series:
      - {series: 'up{job="bonafide", service="gateway", instance="a"}', values: 1x4 0x20}
      - {series: 'up{job="bonafide", service="console", instance="b"}', values: 1x4 stale}
      - {series: 'up{job="bonafide", service="sender-registry", instance="c"}', values: 1x25}
      - {series: 'up{job="bonafide", service="sender-registry", instance="d"}', values: 1x4 0x20}
    promql_expr_test:
      - expr: ALERTS{alertname="BonafideServiceDown", alertstate="firing"}
        eval_time: 6m
        exp_samples: []
      - expr: ALERTS{alertname="BonafideServiceDown", alertstate="firing"}
        eval_time: 20m
        exp_samples:
          - {value: 1, labels: 'ALERTS{alertname="BonafideServiceDown", alertstate="firing", severity="critical", service="gateway"}'}
          - {value: 1, labels: 'ALERTS{alertname="BonafideServiceDown", alertstate="firing", severity="critical", service="console"}'}
      - expr: ALERTS{alertname="BonafideReplicaDown", alertstate="firing"}
        eval_time: 14m
        exp_samples: []
      - expr: ALERTS{alertname="BonafideReplicaDown", alertstate="firing"}
        eval_time: 20m
        exp_samples:
          - {value: 1, labels: 'ALERTS{alertname="BonafideReplicaDown", alertstate="firing", severity="warning", job="bonafide", service="sender-registry", instance="d"}'}

  - name: the servers go wrong in ways that leave every replica up
    interval: 1m
    input_series:
      - {series: 'bonafide_postgres_writable{service="gateway", instance="a"}', values: 1x4 0x15}
      - {series: 'bonafide_lost_writes{service="gateway", instance="a"}', values: 0x4 3x15}
      - {series: 'bonafide_rate_limit_fallbacks_total{service="gateway", instance="a"}', values: 0x4 1+9x15}
      - {series: 'bonafide_server_too_old{server="NATS", instance="a"}', values: 0x4 1x15}
      - {series: 'bonafide_outbox_stream_up{service="gateway", stream="S", instance="a"}', values: 1x4 0x15}
      - {series: 'bonafide_outbox_refused_events{service="gateway", instance="a"}', values: 0x4 1x15}
      - {series: 'bonafide_inbox_consumer_up{service="gateway", consumer="c", instance="a"}', values: 0x20}
      - {series: 'bonafide_inbox_consumer_up{service="gateway", consumer="c", instance="b"}', values: 1x4 0x15}
    promql_expr_test:
      - expr: ALERTS{alertname="BonafidePostgresNotWritable", alertstate="firing"}
        eval_time: 4m
        exp_samples: []
      - expr: ALERTS{alertname="BonafidePostgresNotWritable", alertstate="firing"}
        eval_time: 12m
        exp_samples:
          - {value: 1, labels: 'ALERTS{alertname="BonafidePostgresNotWritable", alertstate="firing", severity="critical", service="gateway"}'}
      - expr: ALERTS{alertname="BonafideWritesLost", alertstate="firing"}
        eval_time: 4m
        exp_samples: []
      - expr: ALERTS{alertname="BonafideWritesLost", alertstate="firing"}
        eval_time: 12m
        exp_samples:
          - {value: 1, labels: 'ALERTS{alertname="BonafideWritesLost", alertstate="firing", severity="critical", service="gateway"}'}
      - expr: ALERTS{alertname="BonafideServerTooOld", alertstate="firing"}
        eval_time: 4m
        exp_samples: []
      - expr: ALERTS{alertname="BonafideServerTooOld", alertstate="firing"}
        eval_time: 12m
        exp_samples:
          - {value: 1, labels: 'ALERTS{alertname="BonafideServerTooOld", alertstate="firing", severity="warning", server="NATS"}'}
      - expr: ALERTS{alertname="BonafideRateLimitsNotShared", alertstate="firing"}
        eval_time: 4m
        exp_samples: []
      - expr: ALERTS{alertname="BonafideRateLimitsNotShared", alertstate="firing"}
        eval_time: 12m
        exp_samples:
          - {value: 1, labels: 'ALERTS{alertname="BonafideRateLimitsNotShared", alertstate="firing", severity="warning", service="gateway"}'}
      - expr: ALERTS{alertname="BonafideStreamDown", alertstate="firing"}
        eval_time: 4m
        exp_samples: []
      - expr: ALERTS{alertname="BonafideStreamDown", alertstate="firing"}
        eval_time: 12m
        exp_samples:
          - {value: 1, labels: 'ALERTS{alertname="BonafideStreamDown", alertstate="firing", severity="critical", service="gateway", stream="S"}'}
      - expr: ALERTS{alertname="BonafideEventsRefused", alertstate="firing"}
        eval_time: 4m
        exp_samples: []
      - expr: ALERTS{alertname="BonafideEventsRefused", alertstate="firing"}
        eval_time: 12m
        exp_samples:
          - {value: 1, labels: 'ALERTS{alertname="BonafideEventsRefused", alertstate="firing", severity="warning", service="gateway"}'}
      - expr: ALERTS{alertname="BonafideConsumerMissing", alertstate="firing"}
        eval_time: 4m
        exp_samples: []
      - expr: ALERTS{alertname="BonafideConsumerMissing", alertstate="firing"}
        eval_time: 12m
        exp_samples:
          - {value: 1, labels: 'ALERTS{alertname="BonafideConsumerMissing", alertstate="firing", severity="critical", service="gateway", consumer="c"}'}

  - name: Postgres goes away, which is no missed deadline, failed export or missed run
    interval: 1m
    input_series:
      - {series: 'sid_kyc_review_sla_breaches{service="sender-registry", instance="a"}', values: 0x4 NaN+0x30}
      - {series: 'sid_reputation_daily_recompute_timestamp_seconds{service="reputation-worker", instance="b"}', values: 1x4 NaN+0x30}
      - {series: 'sid_exports_failed{service="regulator-exporter", instance="c"}', values: 0x4 NaN+0x30}
      - {series: 'bonafide_dlq_depth{service="dlq-replayer", instance="d", reason="poison"}', values: 0x4 NaN+0x30}
      - {series: 'bonafide_dlq_depth{service="dlq-replayer", instance="d", reason="unavailable"}', values: 0x4 NaN+0x30}
    promql_expr_test:
      - expr: ALERTS{alertname="BonafidePostgresUnreachable", alertstate="firing"}
        eval_time: 6m
        exp_samples: []
      - expr: ALERTS{alertname="BonafidePostgresUnreachable", alertstate="firing"}
        eval_time: 8m
        exp_samples:
          - {value: 1, labels: 'ALERTS{alertname="BonafidePostgresUnreachable", alertstate="firing", severity="critical", service="sender-registry", instance="a"}'}
          - {value: 1, labels: 'ALERTS{alertname="BonafidePostgresUnreachable", alertstate="firing", severity="critical", service="reputation-worker", instance="b"}'}
          - {value: 1, labels: 'ALERTS{alertname="BonafidePostgresUnreachable", alertstate="firing", severity="critical", service="regulator-exporter", instance="c"}'}
          - {value: 1, labels: 'ALERTS{alertname="BonafidePostgresUnreachable", alertstate="firing", severity="critical", service="dlq-replayer", instance="d"}'}
      - expr: ALERTS{alertname="SidKycReviewSlaBreach", alertstate="firing"}
        eval_time: 30m
        exp_samples: []
      - expr: ALERTS{alertname="SidExportDeliveryFailed", alertstate="firing"}
        eval_time: 30m
        exp_samples: []
      - expr: ALERTS{alertname="SidReputationRunMissed", alertstate="firing"}
        eval_time: 30m
        exp_samples: []
      - expr: ALERTS{alertname="BonafidePoisonEvent", alertstate="firing"}
        eval_time: 30m
        exp_samples: []

  - name: server errors count, and callers' mistakes do not
    interval: 1m
    input_series:
      - {series: 'bonafide_http_request_duration_seconds_count{service="gateway", status="200"}', values: 0+90x30}
      - {series: 'bonafide_http_request_duration_seconds_count{service="gateway", status="503"}', values: 0+10x30}
      - {series: 'bonafide_http_request_duration_seconds_count{service="console", status="404"}', values: 0+99x30}
      - {series: 'bonafide_http_request_duration_seconds_count{service="console", status="500"}', values: 0+1x30}
    promql_expr_test:
      - expr: ALERTS{alertname="BonafideErrorRateHigh", alertstate="firing"}
        eval_time: 9m
        exp_samples: []
      - expr: ALERTS{alertname="BonafideErrorRateHigh", alertstate="firing"}
        eval_time: 15m
        exp_samples:
          - {value: 1, labels: 'ALERTS{alertname="BonafideErrorRateHigh", alertstate="firing", severity="warning", service="gateway"}'}

  - name: a job fails once, and later uses all its attempts
    interval: 1m
    input_series:
      - {series: 'bonafide_job_failures_total{service="gateway", kind="chore"}', values: 0x4 1x40 4x9}
    promql_expr_test:
      - expr: ALERTS{alertname="BonafideJobFailing", alertstate="firing"}
        eval_time: 20m
        exp_samples: []
      - expr: ALERTS{alertname="BonafideJobFailing", alertstate="firing"}
        eval_time: 50m
        exp_samples:
          - {value: 1, labels: 'ALERTS{alertname="BonafideJobFailing", alertstate="firing", severity="warning", service="gateway", kind="chore"}'}

  - name: one certificate has 13 days left, and another 15
    interval: 1m
    input_series:
      - {series: 'bonafide_tls_certificate_expiry_timestamp_seconds{service="gateway"}', values: 1123200x20}
      - {series: 'bonafide_tls_certificate_expiry_timestamp_seconds{service="console"}', values: 1296000x20}
    promql_expr_test:
      - expr: ALERTS{alertname="BonafideCertificateExpiring", alertstate="firing"}
        eval_time: 14m
        exp_samples: []
      - expr: ALERTS{alertname="BonafideCertificateExpiring", alertstate="firing"}
        eval_time: 20m
        exp_samples:
          - {value: 1, labels: 'ALERTS{alertname="BonafideCertificateExpiring", alertstate="firing", severity="warning", service="gateway"}'}

  - name: one outbox stalls, and another recovers in time
    interval: 1m
    input_series:
      - {series: 'bonafide_outbox_oldest_age_seconds{service="sender-registry", instance="a"}', values: 0+60x10}
      - {series: 'bonafide_outbox_oldest_age_seconds{service="sender-registry", instance="b"}', values: 0+60x10}
      - {series: 'bonafide_outbox_oldest_age_seconds{service="dlq-replayer"}', values: 0+60x4 0x5}
    promql_expr_test:
      - expr: ALERTS{alertname="BonafideOutboxOld", alertstate="firing"}
        eval_time: 6m
        exp_samples: []
      - expr: ALERTS{alertname="BonafideOutboxOld", alertstate="firing"}
        eval_time: 8m
        exp_samples:
          - {value: 1, labels: 'ALERTS{alertname="BonafideOutboxOld", alertstate="firing", severity="critical", service="sender-registry"}'}

  - name: a stream is wiped
    interval: 1m
    input_series:
      - {series: 'bonafide_outbox_refilled_total{stream="BANK_KYC"}', values: 0x4 900x4}
    promql_expr_test:
      - expr: ALERTS{alertname="BonafideStreamRefilled", alertstate="firing"}
        eval_time: 4m
        exp_samples: []
      - expr: ALERTS{alertname="BonafideStreamRefilled", alertstate="firing"}
        eval_time: 6m
        exp_samples:
          - {value: 1, labels: 'ALERTS{alertname="BonafideStreamRefilled", alertstate="firing", severity="warning", stream="BANK_KYC"}'}

  - name: consumers that are behind, retrying, unstarted and idle
    interval: 1m
    input_series:
      - {series: 'bonafide_inbox_lag_events{service="s", consumer="behind"}', values: 20000x20}
      - {series: 'bonafide_inbox_events_total{service="s", consumer="behind", outcome="handled"}', values: 0+100x20}
      - {series: 'bonafide_inbox_lag_events{service="s", consumer="retrying"}', values: 1x20}
      - {series: 'bonafide_inbox_events_total{service="s", consumer="retrying", outcome="handled"}', values: 7x20}
      - {series: 'bonafide_inbox_events_total{service="s", consumer="retrying", outcome="retried"}', values: 0+2x20}
      - {series: 'bonafide_inbox_lag_events{service="s", consumer="unstarted"}', values: 5x20}
      - {series: 'bonafide_inbox_lag_events{service="s", consumer="idle"}', values: 0x20}
    promql_expr_test:
      - expr: ALERTS{alertname="BonafideConsumerLagging", alertstate="firing"}
        eval_time: 9m
        exp_samples: []
      - expr: ALERTS{alertname="BonafideConsumerLagging", alertstate="firing"}
        eval_time: 11m
        exp_samples:
          - {value: 1, labels: 'ALERTS{alertname="BonafideConsumerLagging", alertstate="firing", severity="warning", service="s", consumer="behind"}'}
      - expr: ALERTS{alertname="BonafideConsumerStuck", alertstate="firing"}
        eval_time: 9m
        exp_samples: []
      - expr: ALERTS{alertname="BonafideConsumerStuck", alertstate="firing"}
        eval_time: 15m
        exp_samples:
          - {value: 1, labels: 'ALERTS{alertname="BonafideConsumerStuck", alertstate="firing", severity="critical", service="s", consumer="retrying"}'}
          - {value: 1, labels: 'ALERTS{alertname="BonafideConsumerStuck", alertstate="firing", severity="critical", service="s", consumer="unstarted"}'}

  - name: one replica loses Postgres, and another NATS
    interval: 1m
    input_series:
      - {series: 'sid_replica_staleness_seconds{instance="a"}', values: 0.2x4 30+60x9}
      - {series: 'sid_replica_staleness_seconds{instance="b"}', values: 0.2x14}
      - {series: 'sid_replica_listening{instance="a"}', values: 1x14}
      - {series: 'sid_replica_listening{instance="b"}', values: 1x4 0x9}
    promql_expr_test:
      - expr: ALERTS{alertname="SidReplicaStale", alertstate="firing"}
        eval_time: 4m
        exp_samples: []
      - expr: ALERTS{alertname="SidReplicaStale", alertstate="firing"}
        eval_time: 6m
        exp_samples:
          - {value: 1, labels: 'ALERTS{alertname="SidReplicaStale", alertstate="firing", severity="critical", instance="a"}'}
      - expr: ALERTS{alertname="SidReplicaNotListening", alertstate="firing"}
        eval_time: 9m
        exp_samples: []
      - expr: ALERTS{alertname="SidReplicaNotListening", alertstate="firing"}
        eval_time: 11m
        exp_samples:
          - {value: 1, labels: 'ALERTS{alertname="SidReplicaNotListening", alertstate="firing", severity="warning", instance="b"}'}

  - name: a review is late, and one of three replicas cannot tell
    interval: 1m
    input_series:
      - {series: 'sid_kyc_review_sla_breaches{instance="a"}', values: NaN+0x20}
      - {series: 'sid_kyc_review_sla_breaches{instance="b"}', values: 0x4 2x9 0x5}
      - {series: 'sid_kyc_review_sla_breaches{instance="c"}', values: 0x4 2x9 0x5}
    promql_expr_test:
      - expr: ALERTS{alertname="SidKycReviewSlaBreach", alertstate="firing"}
        eval_time: 9m
        exp_samples: []
      - expr: ALERTS{alertname="SidKycReviewSlaBreach", alertstate="firing"}
        eval_time: 11m
        exp_samples:
          - {value: 1, labels: 'ALERTS{alertname="SidKycReviewSlaBreach", alertstate="firing", severity="warning"}'}
      - expr: ALERTS{alertname="SidKycReviewSlaBreach", alertstate="firing"}
        eval_time: 16m
        exp_samples: []

  - name: an address is blocked, and the alert lasts as long as the block
    interval: 1m
    input_series:
      - {series: 'sid_public_search_abuse_total{instance="a"}', values: 0x4 1x70}
      - {series: 'sid_public_search_abuse_total{instance="b"}', values: 3 3 0x70}
    promql_expr_test:
      - expr: ALERTS{alertname="SidPublicSearchAbuse", alertstate="firing"}
        eval_time: 4m
        exp_samples: []
      - expr: ALERTS{alertname="SidPublicSearchAbuse", alertstate="firing"}
        eval_time: 5m
        exp_samples:
          - {value: 1, labels: 'ALERTS{alertname="SidPublicSearchAbuse", alertstate="firing", severity="warning"}'}
      - expr: ALERTS{alertname="SidPublicSearchAbuse", alertstate="firing"}
        eval_time: 66m
        exp_samples: []

  - name: the daily recompute is an hour late, and then runs
    interval: 1m
    input_series:
      - {series: 'sid_reputation_daily_recompute_timestamp_seconds', values: -86400x89 5400x9}
    promql_expr_test:
      - expr: ALERTS{alertname="SidReputationRunMissed", alertstate="firing"}
        eval_time: 70m
        exp_samples: []
      - expr: ALERTS{alertname="SidReputationRunMissed", alertstate="firing"}
        eval_time: 80m
        exp_samples:
          - {value: 1, labels: 'ALERTS{alertname="SidReputationRunMissed", alertstate="firing", severity="warning"}'}
      - expr: ALERTS{alertname="SidReputationRunMissed", alertstate="firing"}
        eval_time: 91m
        exp_samples: []

  - name: the signer fails on one replica, and only for a moment on another
    interval: 1m
    input_series:
      - {series: 'sid_export_signer_up{instance="a"}', values: 1 0x9}
      - {series: 'sid_export_signer_up{instance="b"}', values: 1 1 0 1x7}
    promql_expr_test:
      - expr: ALERTS{alertname="SidExportSignerDown", alertstate="firing"}
        eval_time: 2m
        exp_samples: []
      - expr: ALERTS{alertname="SidExportSignerDown", alertstate="firing"}
        eval_time: 4m
        exp_samples:
          - {value: 1, labels: 'ALERTS{alertname="SidExportSignerDown", alertstate="firing", severity="critical", instance="a"}'}

  - name: an export waits, and another is given up
    interval: 1m
    input_series:
      - {series: 'sid_export_oldest_queued_age_seconds', values: 0+60x70}
      - {series: 'sid_exports_failed', values: 0x4 1x9}
    promql_expr_test:
      - expr: ALERTS{alertname="SidExportDelayed", alertstate="firing"}
        eval_time: 60m
        exp_samples: []
      - expr: ALERTS{alertname="SidExportDelayed", alertstate="firing"}
        eval_time: 67m
        exp_samples:
          - {value: 1, labels: 'ALERTS{alertname="SidExportDelayed", alertstate="firing", severity="warning"}'}
      - expr: ALERTS{alertname="SidExportDeliveryFailed", alertstate="firing"}
        eval_time: 4m
        exp_samples: []
      - expr: ALERTS{alertname="SidExportDeliveryFailed", alertstate="firing"}
        eval_time: 5m
        exp_samples:
          - {value: 1, labels: 'ALERTS{alertname="SidExportDeliveryFailed", alertstate="firing", severity="critical"}'}

  - name: one breaker fails its probes, and another passes its first
    interval: 1m
    input_series:
      - {series: 'identity_breaker_state{country="NG", provider="nimc"}', values: 2x4 1 2x4 1 2x4}
      - {series: 'identity_breaker_state{country="NG", provider="dojah"}', values: 0x16}
      - {series: 'identity_breaker_state{country="GH", provider="smile-id"}', values: 2x4 1 0x10}
      - {series: 'identity_breaker_state{country="GH", provider="dojah"}', values: 2x4 1x11}
    promql_expr_test:
      - expr: ALERTS{alertname="IdentityBreakerOpen", alertstate="firing"}
        eval_time: 9m
        exp_samples: []
      - expr: ALERTS{alertname="IdentityBreakerOpen", alertstate="firing"}
        eval_time: 12m
        exp_samples:
          - {value: 1, labels: 'ALERTS{alertname="IdentityBreakerOpen", alertstate="firing", severity="warning", country="NG", provider="nimc"}'}
      - expr: ALERTS{alertname="IdentityAllBreakersOpen", alertstate="firing"}
        eval_time: 2m
        exp_samples:
          - {value: 1, labels: 'ALERTS{alertname="IdentityAllBreakersOpen", alertstate="firing", severity="critical", country="GH"}'}
      - expr: ALERTS{alertname="IdentityAllBreakersOpen", alertstate="firing"}
        eval_time: 7m
        exp_samples: []

  - name: an empty wallet does not heal, unlike a timeout
    interval: 1m
    input_series:
      - {series: 'identity_provider_failures_total{provider="dojah", cause="empty_wallet"}', values: 0x4 1x9}
      - {series: 'identity_provider_failures_total{provider="nimc", cause="timeout"}', values: 0+5x14}
    promql_expr_test:
      - expr: ALERTS{alertname="IdentityAccountRefused", alertstate="firing"}
        eval_time: 4m
        exp_samples: []
      - expr: ALERTS{alertname="IdentityAccountRefused", alertstate="firing"}
        eval_time: 6m
        exp_samples:
          - {value: 1, labels: 'ALERTS{alertname="IdentityAccountRefused", alertstate="firing", severity="critical", provider="dojah", cause="empty_wallet"}'}

  - name: a provider refuses our requests
    interval: 1m
    input_series:
      - {series: 'identity_provider_failures_total{provider="dojah", country="GH", cause="bad_request"}', values: 0x4 1x4}
      - {series: 'identity_provider_failures_total{provider="dojah", country="NG", cause="timeout"}', values: 0+5x9}
    promql_expr_test:
      - expr: ALERTS{alertname="IdentityRequestsRefused", alertstate="firing"}
        eval_time: 4m
        exp_samples: []
      - expr: ALERTS{alertname="IdentityRequestsRefused", alertstate="firing"}
        eval_time: 6m
        exp_samples:
          - {value: 1, labels: 'ALERTS{alertname="IdentityRequestsRefused", alertstate="firing", severity="warning", provider="dojah", country="GH"}'}

  - name: a dead letter is lost
    interval: 1m
    input_series:
      - {series: 'identity_lost_writes_total{what="dead_letter"}', values: 0x4 1x4}
      - {series: 'identity_lost_writes_total{what="usage"}', values: 0x9}
    promql_expr_test:
      - expr: ALERTS{alertname="IdentityWritesLost", alertstate="firing"}
        eval_time: 4m
        exp_samples: []
      - expr: ALERTS{alertname="IdentityWritesLost", alertstate="firing"}
        eval_time: 6m
        exp_samples:
          - {value: 1, labels: 'ALERTS{alertname="IdentityWritesLost", alertstate="firing", severity="warning", what="dead_letter"}'}

  - name: one eIDV provider keeps failing, and another failed once
    interval: 1m
    input_series:
      - {series: 'eidv_provider_exhausted_count{provider="dvs"}', values: 0+1x20}
      - {series: 'eidv_provider_exhausted_count{provider="dia"}', values: 0 1x19}
    promql_expr_test:
      - expr: ALERTS{alertname="EidvProviderFailing", alertstate="firing"}
        eval_time: 9m
        exp_samples: []
      - expr: ALERTS{alertname="EidvProviderFailing", alertstate="firing"}
        eval_time: 12m
        exp_samples:
          - {value: 1, labels: 'ALERTS{alertname="EidvProviderFailing", alertstate="firing", severity="warning", provider="dvs"}'}

  - name: one eIDV provider refuses everything, and another a few of many
    interval: 1m
    input_series:
      - {series: 'eidv_provider_refused_count{provider="dvs"}', values: 0+1x20}
      - {series: 'eidv_provider_latency_ms_count{provider="dvs"}', values: 0+1x20}
      - {series: 'eidv_provider_refused_count{provider="dia"}', values: 0+1x20}
      - {series: 'eidv_provider_latency_ms_count{provider="dia"}', values: 0+10x20}
    promql_expr_test:
      - expr: ALERTS{alertname="EidvProviderRefusing", alertstate="firing"}
        eval_time: 3m
        exp_samples: []
      - expr: ALERTS{alertname="EidvProviderRefusing", alertstate="firing"}
        eval_time: 10m
        exp_samples:
          - {value: 1, labels: 'ALERTS{alertname="EidvProviderRefusing", alertstate="firing", severity="warning", provider="dvs"}'}

  - name: depth is not added up over replicas, and unknown people are no fault
    interval: 1m
    input_series:
      - {series: 'bonafide_dlq_depth{reason="unavailable", instance="a"}', values: 60x19 101x19}
      - {series: 'bonafide_dlq_depth{reason="unavailable", instance="b"}', values: 60x19 101x19}
      - {series: 'bonafide_dlq_depth{reason="not_found"}', values: 5000x39}
      - {series: 'bonafide_dlq_depth{reason="poison"}', values: 0x19 1x19}
    promql_expr_test:
      - expr: ALERTS{alertname="BonafideDeadLettersDeep", alertstate="firing"}
        eval_time: 19m
        exp_samples: []
      - expr: ALERTS{alertname="BonafideDeadLettersDeep", alertstate="firing"}
        eval_time: 36m
        exp_samples:
          - {value: 1, labels: 'ALERTS{alertname="BonafideDeadLettersDeep", alertstate="firing", severity="warning"}'}
      - expr: ALERTS{alertname="BonafidePoisonEvent", alertstate="firing"}
        eval_time: 19m
        exp_samples: []
      - expr: ALERTS{alertname="BonafidePoisonEvent", alertstate="firing"}
        eval_time: 20m
        exp_samples:
          - {value: 1, labels: 'ALERTS{alertname="BonafidePoisonEvent", alertstate="firing", severity="warning"}'}

  - name: the sweeper does not clear a request
    interval: 1m
    input_series:
      - {series: 'bonafide_dlq_oldest_age_seconds{reason="unavailable"}', values: 6000+60x40}
      - {series: 'bonafide_dlq_oldest_age_seconds{reason="not_found"}', values: 900000x40}
    promql_expr_test:
      - expr: ALERTS{alertname="BonafideDeadLettersOld", alertstate="firing"}
        eval_time: 30m
        exp_samples: []
      - expr: ALERTS{alertname="BonafideDeadLettersOld", alertstate="firing"}
        eval_time: 38m
        exp_samples:
          - {value: 1, labels: 'ALERTS{alertname="BonafideDeadLettersOld", alertstate="firing", severity="warning"}'}
