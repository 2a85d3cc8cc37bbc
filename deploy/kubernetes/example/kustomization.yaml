# An overlay to copy and fill in, sized for ten million sender IDs.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: bonafide

resources: [../base, data-network.yaml]

images:
  - {name: bonafide, newName: registry.example.com/bonafide, newTag: v1}

configMapGenerator:
  - {name: settings, behavior: merge, envs: [settings.env]}

patches:
  - path: sender-registry.yaml
