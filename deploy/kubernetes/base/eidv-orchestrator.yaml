apiVersion: apps/v1
kind: Deployment
metadata: {name: eidv-orchestrator}
spec:
  replicas: 2
  selector: {matchLabels: {app.kubernetes.io/name: eidv-orchestrator}}
  template:
    metadata: {labels: {app.kubernetes.io/name: eidv-orchestrator}}
    spec:
      containers:
        - name: bonafide
          args: [serve, eidv-orchestrator]
          ports:
            - {name: https, containerPort: 8087}
          env:
            - {name: BONAFIDE_NATS_PASSWORD_FILE, value: /etc/bonafide/secrets/nats-password}
          # It decodes photos within a deadline.
          resources:
            requests: {cpu: 500m, memory: 512Mi}
            limits: {cpu: 2, memory: 2Gi}
      volumes:
        - {name: secrets, secret: {secretName: eidv-orchestrator, defaultMode: 0440}}
        - {name: tls, secret: {secretName: eidv-orchestrator-tls, defaultMode: 0440}}
---
apiVersion: v1
kind: Service
metadata: {name: eidv-orchestrator}
spec:
  selector: {app.kubernetes.io/name: eidv-orchestrator}
  ports: [{name: https, port: 8087}]
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: {name: eidv-orchestrator}
spec:
  maxUnavailable: 1
  selector: {matchLabels: {app.kubernetes.io/name: eidv-orchestrator}}
