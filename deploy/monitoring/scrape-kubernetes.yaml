# For a Prometheus in the cluster. It reaches pods by address, so it checks the one name
# that all their certificates share.

global: {scrape_interval: 15s, evaluation_interval: 15s}

rule_files: [alerts.yaml]

scrape_configs:
  - job_name: bonafide
    scheme: https
    tls_config: {ca_file: /etc/bonafide/ca.crt, server_name: bonafide}
    kubernetes_sd_configs:
      - {role: pod, namespaces: {names: [bonafide]}}
    relabel_configs:
      - {source_labels: [__meta_kubernetes_pod_container_port_name], regex: https, action: keep}
      - {source_labels: [__meta_kubernetes_pod_label_app_kubernetes_io_name], target_label: service}
      - {source_labels: [__meta_kubernetes_pod_name], target_label: instance}
