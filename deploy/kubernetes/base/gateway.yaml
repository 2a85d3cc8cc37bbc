apiVersion: apps/v1
kind: Deployment
metadata: {name: gateway}
spec:
  replicas: 2
  selector: {matchLabels: {app.kubernetes.io/name: gateway}}
  template:
    metadata: {labels: {app.kubernetes.io/name: gateway}}
    spec:
      containers:
        - name: bonafide
          args: [serve, gateway]
          ports:
            - {name: https, containerPort: 8080}
          env:
            - {name: BONAFIDE_NATS_PASSWORD_FILE, value: /etc/bonafide/secrets/nats-password}
            - {name: BONAFIDE_REDIS_URL_FILE, value: /etc/bonafide/secrets/redis-url}
          resources:
            requests: {cpu: 100m, memory: 192Mi}
            limits: {cpu: 1, memory: 1Gi}
      volumes:
        - {name: secrets, secret: {secretName: gateway, defaultMode: 0440}}
        - {name: tls, secret: {secretName: gateway-tls, defaultMode: 0440}}
---
apiVersion: v1
kind: Service
metadata: {name: gateway}
spec:
  selector: {app.kubernetes.io/name: gateway}
  ports: [{name: https, port: 8080}]
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: {name: gateway}
spec:
  maxUnavailable: 1
  selector: {matchLabels: {app.kubernetes.io/name: gateway}}
