# For a Prometheus container on the Compose stack's network, with this folder mounted
# beside its configuration and compose/secrets/shared/ca.crt at /etc/bonafide/ca.crt.

global: {scrape_interval: 15s, evaluation_interval: 15s}

rule_files: [alerts.yaml]

scrape_configs:
  - job_name: bonafide
    scheme: https
    tls_config: {ca_file: /etc/bonafide/ca.crt, server_name: localhost}
    static_configs:
      - targets:
          - gateway:8080
          - sender-registry-1:8081
          - sender-registry-2:8081
          - reputation-worker:8084
          - regulator-exporter:8085
          - identity-resolver:8086
          - eidv-orchestrator:8087
          - dlq-replayer:8088
          - console:8090
    relabel_configs:
      - {source_labels: [__address__], regex: '(.+?)(-\d+)?:\d+', target_label: service}
