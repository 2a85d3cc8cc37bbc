# The rules expect the labels job="bonafide" and service, as the scrape-*.yaml files set them.
# A gauge that is read from Postgres is the same on every replica, so the rules take its max.

groups:
  - name: bonafide-services
    rules:
      - alert: BonafideNotScraped
        expr: absent(up{job="bonafide"})
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "Prometheus finds no Bonafide replica, so no other alert can fire."
          runbook_url: https://github.com/bonafide-trust/bonafide/blob/main/docs/alerts.md#bonafidenotscraped

      - alert: BonafideServiceDown
        # A service whose pods are all gone has no series, so it is compared with the last day.
        expr: |
          count by (service) (count_over_time(up{job="bonafide"}[1d]))
          unless max by (service) (up{job="bonafide"}) == 1
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "No replica of {{ $labels.service }} answers."
          runbook_url: https://github.com/bonafide-trust/bonafide/blob/main/docs/alerts.md#bonafideservicedown

      - alert: BonafideReplicaDown
        expr: up{job="bonafide"} == 0 and on (service) max by (service) (up{job="bonafide"}) == 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.service }} at {{ $labels.instance }} does not answer."
          runbook_url: https://github.com/bonafide-trust/bonafide/blob/main/docs/alerts.md#bonafidereplicadown

      - alert: BonafidePostgresUnreachable
        # These gauges are NaN when their query fails, and only NaN differs from itself.
        expr: |
          count by (service, instance) (
            sid_kyc_review_sla_breaches != sid_kyc_review_sla_breaches
            or sid_reputation_daily_recompute_timestamp_seconds != sid_reputation_daily_recompute_timestamp_seconds
            or sid_exports_failed != sid_exports_failed
            or bonafide_dlq_depth != bonafide_dlq_depth
          )
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.service }} at {{ $labels.instance }} cannot query Postgres."
          runbook_url: https://github.com/bonafide-trust/bonafide/blob/main/docs/alerts.md#bonafidepostgresunreachable

      - alert: BonafidePostgresNotWritable
        expr: max by (service) (bonafide_postgres_writable) == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "No replica of {{ $labels.service }} can write to Postgres."
          runbook_url: https://github.com/bonafide-trust/bonafide/blob/main/docs/alerts.md#bonafidepostgresnotwritable

      - alert: BonafideWritesLost
        expr: max by (service) (bonafide_lost_writes) > 0
        labels: {severity: critical}
        annotations:
          summary: "The database of {{ $labels.service }} has lost writes that it had acknowledged."
          runbook_url: https://github.com/bonafide-trust/bonafide/blob/main/docs/alerts.md#bonafidewriteslost

      - alert: BonafideServerTooOld
        expr: max by (server) (bonafide_server_too_old) > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.server }} is older than Bonafide supports."
          runbook_url: https://github.com/bonafide-trust/bonafide/blob/main/docs/alerts.md#bonafideservertooold

      - alert: BonafideRateLimitsNotShared
        expr: sum by (service) (rate(bonafide_rate_limit_fallbacks_total[5m])) > 0
        for: 6m
        labels: {severity: warning}
        annotations:
          summary: "Replicas of {{ $labels.service }} cannot count requests in Redis."
          runbook_url: https://github.com/bonafide-trust/bonafide/blob/main/docs/alerts.md#bonafideratelimitsnotshared

      - alert: BonafideErrorRateHigh
        expr: |
          sum by (service) (rate(bonafide_http_request_duration_seconds_count{status=~"5.."}[5m]))
          / sum by (service) (rate(bonafide_http_request_duration_seconds_count[5m])) > 0.05
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.service }} fails {{ $value | humanizePercentage }} of its requests."
          runbook_url: https://github.com/bonafide-trust/bonafide/blob/main/docs/alerts.md#bonafideerrorratehigh

      - alert: BonafideJobFailing
        expr: sum by (service, kind) (increase(bonafide_job_failures_total[30m])) > 2
        labels: {severity: warning}
        annotations:
          summary: "Jobs of the kind {{ $labels.kind }} keep failing in {{ $labels.service }}."
          runbook_url: https://github.com/bonafide-trust/bonafide/blob/main/docs/alerts.md#bonafidejobfailing

      - alert: BonafideCertificateExpiring
        expr: min by (service) (bonafide_tls_certificate_expiry_timestamp_seconds) - time() < 14 * 86400
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "A certificate of {{ $labels.service }} expires in {{ $value | humanizeDuration }}."
          runbook_url: https://github.com/bonafide-trust/bonafide/blob/main/docs/alerts.md#bonafidecertificateexpiring

  - name: bonafide-events
    rules:
      - alert: BonafideOutboxOld
        expr: max by (service) (bonafide_outbox_oldest_age_seconds) > 60
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "An event has waited {{ $value | humanizeDuration }} to leave {{ $labels.service }}."
          runbook_url: https://github.com/bonafide-trust/bonafide/blob/main/docs/alerts.md#bonafideoutboxold

      - alert: BonafideStreamRefilled
        expr: sum by (stream) (increase(bonafide_outbox_refilled_total[1h])) > 0
        labels: {severity: warning}
        annotations:
          summary: "The stream {{ $labels.stream }} lost events, which are being published again."
          runbook_url: https://github.com/bonafide-trust/bonafide/blob/main/docs/alerts.md#bonafidestreamrefilled

      - alert: BonafideStreamDown
        expr: max by (service, stream) (bonafide_outbox_stream_up) == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.service }} cannot publish to {{ $labels.stream }}."
          runbook_url: https://github.com/bonafide-trust/bonafide/blob/main/docs/alerts.md#bonafidestreamdown

      - alert: BonafideEventsRefused
        expr: max by (service) (bonafide_outbox_refused_events) > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "NATS refuses {{ $value }} events of {{ $labels.service }}."
          runbook_url: https://github.com/bonafide-trust/bonafide/blob/main/docs/alerts.md#bonafideeventsrefused

      - alert: BonafideConsumerMissing
        expr: max by (service, consumer) (bonafide_inbox_consumer_up) == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "No replica of {{ $labels.service }} reads {{ $labels.consumer }}."
          runbook_url: https://github.com/bonafide-trust/bonafide/blob/main/docs/alerts.md#bonafideconsumermissing

      - alert: BonafideConsumerLagging
        expr: max by (service, consumer) (bonafide_inbox_lag_events) > 10000
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.consumer }} is {{ $value }} events behind."
          runbook_url: https://github.com/bonafide-trust/bonafide/blob/main/docs/alerts.md#bonafideconsumerlagging

      - alert: BonafideConsumerStuck
        expr: |
          max by (service, consumer) (bonafide_inbox_lag_events) > 0
          unless sum by (service, consumer) (rate(bonafide_inbox_events_total{outcome!="retried"}[5m])) > 0
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.consumer }} has events waiting and finishes none."
          runbook_url: https://github.com/bonafide-trust/bonafide/blob/main/docs/alerts.md#bonafideconsumerstuck

  - name: bonafide-senders
    rules:
      - alert: SidReplicaStale
        # Early, because a replica stops vouching for any sender after five minutes.
        expr: sid_replica_staleness_seconds > 10
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: "The registry replica {{ $labels.instance }} is {{ $value | humanizeDuration }} behind Postgres."
          runbook_url: https://github.com/bonafide-trust/bonafide/blob/main/docs/alerts.md#sidreplicastale

      - alert: SidReplicaNotListening
        expr: sid_replica_listening == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The registry replica {{ $labels.instance }} has lost NATS."
          runbook_url: https://github.com/bonafide-trust/bonafide/blob/main/docs/alerts.md#sidreplicanotlistening

      - alert: SidKycReviewSlaBreach
        expr: max(sid_kyc_review_sla_breaches) > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Registrations past their review deadline: {{ $value }}."
          runbook_url: https://github.com/bonafide-trust/bonafide/blob/main/docs/alerts.md#sidkycreviewslabreach

      - alert: SidPublicSearchAbuse
        expr: sum(increase(sid_public_search_abuse_total[1h])) > 0
        labels: {severity: warning}
        annotations:
          summary: "An address has been blocked for enumerating the public search."
          runbook_url: https://github.com/bonafide-trust/bonafide/blob/main/docs/alerts.md#sidpublicsearchabuse

      - alert: SidReputationRunMissed
        expr: time() - max(sid_reputation_daily_recompute_timestamp_seconds) > 25 * 3600
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "The daily recompute of scores has not finished for over 25 hours."
          runbook_url: https://github.com/bonafide-trust/bonafide/blob/main/docs/alerts.md#sidreputationrunmissed

  - name: bonafide-exports
    rules:
      - alert: SidExportSignerDown
        expr: sid_export_signer_up == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "The exporter at {{ $labels.instance }} cannot sign."
          runbook_url: https://github.com/bonafide-trust/bonafide/blob/main/docs/alerts.md#sidexportsignerdown

      - alert: SidExportDelayed
        expr: max(sid_export_oldest_queued_age_seconds) > 3600
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "An export has waited {{ $value | humanizeDuration }} to be written and signed."
          runbook_url: https://github.com/bonafide-trust/bonafide/blob/main/docs/alerts.md#sidexportdelayed

      - alert: SidExportDeliveryFailed
        expr: max(sid_exports_failed) > 0
        labels: {severity: critical}
        annotations:
          summary: "Exports that did not reach the regulator: {{ $value }}."
          runbook_url: https://github.com/bonafide-trust/bonafide/blob/main/docs/alerts.md#sidexportdeliveryfailed

  - name: bonafide-people
    rules:
      - alert: IdentityBreakerOpen
        # The window bridges the moments in which it is half-open for a probe.
        expr: max by (country, provider) (max_over_time(identity_breaker_state[2m])) == 2
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "The breaker of {{ $labels.provider }} in {{ $labels.country }} stays open."
          runbook_url: https://github.com/bonafide-trust/bonafide/blob/main/docs/alerts.md#identitybreakeropen

      - alert: IdentityAllBreakersOpen
        expr: min by (country) (max by (country, provider) (identity_breaker_state)) == 2
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "Every provider for {{ $labels.country }} has an open breaker."
          runbook_url: https://github.com/bonafide-trust/bonafide/blob/main/docs/alerts.md#identityallbreakersopen

      - alert: IdentityAccountRefused
        expr: sum by (provider, cause) (increase(identity_provider_failures_total{cause=~"credentials|empty_wallet"}[15m])) > 0
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.provider }} refuses our account ({{ $labels.cause }})."
          runbook_url: https://github.com/bonafide-trust/bonafide/blob/main/docs/alerts.md#identityaccountrefused

      - alert: IdentityRequestsRefused
        expr: sum by (provider, country) (increase(identity_provider_failures_total{cause="bad_request"}[1h])) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.provider }} refuses requests of ours for {{ $labels.country }}."
          runbook_url: https://github.com/bonafide-trust/bonafide/blob/main/docs/alerts.md#identityrequestsrefused

      - alert: IdentityWritesLost
        expr: sum by (what) (increase(identity_lost_writes_total[1h])) > 0
        labels: {severity: warning}
        annotations:
          summary: "The resolver answered a caller, but failed to record its {{ $labels.what }}."
          runbook_url: https://github.com/bonafide-trust/bonafide/blob/main/docs/alerts.md#identitywriteslost

      - alert: EidvProviderFailing
        # These breakers open for two seconds, which a scrape would miss.
        expr: sum by (provider) (rate(eidv_provider_exhausted_count[5m])) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.provider }} keeps giving eIDV checks no answer."
          runbook_url: https://github.com/bonafide-trust/bonafide/blob/main/docs/alerts.md#eidvproviderfailing

      - alert: EidvProviderRefusing
        # One customer's odd details are refused now and then. Most customers' are not.
        expr: |
          sum by (provider) (increase(eidv_provider_refused_count[1h])) >= 5
          and sum by (provider) (increase(eidv_provider_refused_count[1h]))
            > 0.5 * sum by (provider) (increase(eidv_provider_latency_ms_count[1h]))
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.provider }} refuses most eIDV requests as invalid."
          runbook_url: https://github.com/bonafide-trust/bonafide/blob/main/docs/alerts.md#eidvproviderrefusing

  - name: bonafide-dead-letters
    rules:
      - alert: BonafidePoisonEvent
        expr: max(bonafide_dlq_depth{reason="poison"}) > 0
        labels: {severity: warning}
        annotations:
          summary: "Events that no consumer could handle: {{ $value }}."
          runbook_url: https://github.com/bonafide-trust/bonafide/blob/main/docs/alerts.md#bonafidepoisonevent

      - alert: BonafideDeadLettersDeep
        expr: max(bonafide_dlq_depth{reason="unavailable"}) > 100
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value }} requests wait for a provider to return."
          runbook_url: https://github.com/bonafide-trust/bonafide/blob/main/docs/alerts.md#bonafidedeadlettersdeep

      - alert: BonafideDeadLettersOld
        expr: max(bonafide_dlq_oldest_age_seconds{reason="unavailable"}) > 2 * 3600
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "A request has waited {{ $value | humanizeDuration }} for its replay."
          runbook_url: https://github.com/bonafide-trust/bonafide/blob/main/docs/alerts.md#bonafidedeadlettersold
