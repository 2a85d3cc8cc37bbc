# The first two policies select every pod, so whatever this file does not allow is refused.
# A namespace is let in by a label, such as bonafide-lookups=true.

apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {name: gateway-and-metrics}
spec:
  podSelector: {}
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector: {matchLabels: {app.kubernetes.io/name: gateway}}
        - namespaceSelector: {matchLabels: {bonafide-monitoring: "true"}}
      ports: [{port: https}]
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {name: inside-the-cluster}
spec:
  podSelector: {}
  policyTypes: [Egress]
  egress:
    - to:
        - podSelector: {}
        - namespaceSelector: {matchLabels: {bonafide-data: "true"}}
    - to:
        - namespaceSelector: {matchLabels: {kubernetes.io/metadata.name: kube-system}}
      ports: [{port: 53, protocol: UDP}, {port: 53, protocol: TCP}]
---
# Services and routing engines fetch their tokens from it.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {name: to-gateway}
spec:
  podSelector: {matchLabels: {app.kubernetes.io/name: gateway}}
  policyTypes: [Ingress]
  ingress:
    - from:
        - namespaceSelector: {matchLabels: {bonafide-ingress: "true"}}
        - namespaceSelector: {matchLabels: {bonafide-lookups: "true"}}
        - podSelector: {}
      ports: [{port: https}]
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {name: to-lookup-ports}
spec:
  podSelector: {matchLabels: {app.kubernetes.io/name: sender-registry}}
  policyTypes: [Ingress]
  ingress:
    - from:
        - namespaceSelector: {matchLabels: {bonafide-lookups: "true"}}
      ports: [{port: lookup}, {port: grpc}]
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {name: snapshots}
spec:
  podSelector: {matchLabels: {app.kubernetes.io/name: sender-registry}}
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector: {matchLabels: {app.kubernetes.io/name: regulator-exporter}}
      ports: [{port: https}]
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {name: trends}
spec:
  podSelector: {matchLabels: {app.kubernetes.io/name: reputation-worker}}
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector: {matchLabels: {app.kubernetes.io/name: sender-registry}}
      ports: [{port: https}]
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {name: replays}
spec:
  podSelector: {matchExpressions: [{key: app.kubernetes.io/name, operator: In, values: [identity-resolver, eidv-orchestrator]}]}
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector: {matchLabels: {app.kubernetes.io/name: dlq-replayer}}
      ports: [{port: https}]
---
# Vendors, S3, webhooks and OIDC; DNS over TLS; SFTP. At public addresses only.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {name: third-parties}
spec:
  podSelector:
    matchExpressions:
      - {key: app.kubernetes.io/name, operator: NotIn, values: [reputation-worker, dlq-replayer]}
  policyTypes: [Egress]
  egress:
    - to:
        - ipBlock: {cidr: 0.0.0.0/0, except: [10.0.0.0/8, 100.64.0.0/10, 169.254.0.0/16, 172.16.0.0/12, 192.168.0.0/16]}
      ports: [{port: 443}, {port: 853}, {port: 22}]
