apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: bonafide

resources:
  - namespace.yaml
  - network.yaml
  - gateway.yaml
  - sender-registry.yaml
  - reputation-worker.yaml
  - regulator-exporter.yaml
  - identity-resolver.yaml
  - eidv-orchestrator.yaml
  - dlq-replayer.yaml
  - console.yaml

labels:
  - pairs: {app.kubernetes.io/part-of: bonafide}
    includeTemplates: true

patches:
  - path: every-deployment.yaml
    target: {kind: Deployment}

# The name carries a hash of the content, so changing a setting rolls the pods.
configMapGenerator:
  - name: settings
    envs: [settings.env]
