apiVersion: v1
kind: Namespace
metadata:
  name: bonafide
  labels: {pod-security.kubernetes.io/enforce: restricted}
---
# Bonafide never calls the Kubernetes API. This is for a cloud's workload identity to attach to.
apiVersion: v1
kind: ServiceAccount
metadata: {name: bonafide}
automountServiceAccountToken: false
