apiVersion: apps/v1
kind: Deployment
metadata: {name: identity-resolver}
spec:
  replicas: 2
  selector: {matchLabels: {app.kubernetes.io/name: identity-resolver}}
  template:
    metadata: {labels: {app.kubernetes.io/name: identity-resolver}}
    spec:
      containers:
        - name: bonafide
          args: [serve, identity-resolver]
          ports:
            - {name: https, containerPort: 8086}
          env:
            - {name: BONAFIDE_NATS_PASSWORD_FILE, value: /etc/bonafide/secrets/nats-password}
            - {name: BONAFIDE_REDIS_URL_FILE, value: /etc/bonafide/secrets/redis-url}
          resources:
            requests: {cpu: 100m, memory: 192Mi}
            limits: {cpu: 1, memory: 1Gi}
      volumes:
        - {name: secrets, secret: {secretName: identity-resolver, defaultMode: 0440}}
        - {name: tls, secret: {secretName: identity-resolver-tls, defaultMode: 0440}}
---
apiVersion: v1
kind: Service
metadata: {name: identity-resolver}
spec:
  selector: {app.kubernetes.io/name: identity-resolver}
  ports: [{name: https, port: 8086}]
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: {name: identity-resolver}
spec:
  maxUnavailable: 1
  selector: {matchLabels: {app.kubernetes.io/name: identity-resolver}}
