apiVersion: apps/v1
kind: Deployment
metadata: {name: dlq-replayer}
spec:
  replicas: 2
  selector: {matchLabels: {app.kubernetes.io/name: dlq-replayer}}
  template:
    metadata: {labels: {app.kubernetes.io/name: dlq-replayer}}
    spec:
      containers:
        - name: bonafide
          args: [serve, dlq-replayer]
          ports:
            - {name: https, containerPort: 8088}
          env:
            - {name: BONAFIDE_NATS_PASSWORD_FILE, value: /etc/bonafide/secrets/nats-password}
            - {name: BONAFIDE_AUTH_CLIENT_SECRET_FILE, value: /etc/bonafide/secrets/api-key}
          resources:
            requests: {cpu: 100m, memory: 192Mi}
            limits: {cpu: 1, memory: 1Gi}
      volumes:
        - {name: secrets, secret: {secretName: dlq-replayer, defaultMode: 0440}}
        - {name: tls, secret: {secretName: dlq-replayer-tls, defaultMode: 0440}}
---
apiVersion: v1
kind: Service
metadata: {name: dlq-replayer}
spec:
  selector: {app.kubernetes.io/name: dlq-replayer}
  ports: [{name: https, port: 8088}]
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: {name: dlq-replayer}
spec:
  maxUnavailable: 1
  selector: {matchLabels: {app.kubernetes.io/name: dlq-replayer}}
