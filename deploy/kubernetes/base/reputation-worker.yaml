apiVersion: apps/v1
kind: Deployment
metadata: {name: reputation-worker}
spec:
  replicas: 2
  selector: {matchLabels: {app.kubernetes.io/name: reputation-worker}}
  template:
    metadata: {labels: {app.kubernetes.io/name: reputation-worker}}
    spec:
      containers:
        - name: bonafide
          args: [serve, reputation-worker]
          ports:
            - {name: https, containerPort: 8084}
          env:
            - {name: BONAFIDE_NATS_PASSWORD_FILE, value: /etc/bonafide/secrets/nats-password}
          resources:
            requests: {cpu: 100m, memory: 192Mi}
            limits: {cpu: 1, memory: 1Gi}
      volumes:
        - {name: secrets, secret: {secretName: reputation-worker, defaultMode: 0440}}
        - {name: tls, secret: {secretName: reputation-worker-tls, defaultMode: 0440}}
---
apiVersion: v1
kind: Service
metadata: {name: reputation-worker}
spec:
  selector: {app.kubernetes.io/name: reputation-worker}
  ports: [{name: https, port: 8084}]
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: {name: reputation-worker}
spec:
  maxUnavailable: 1
  selector: {matchLabels: {app.kubernetes.io/name: reputation-worker}}
