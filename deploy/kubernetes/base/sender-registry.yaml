apiVersion: apps/v1
kind: Deployment
metadata: {name: sender-registry}
spec:
  replicas: 3
  selector: {matchLabels: {app.kubernetes.io/name: sender-registry}}
  template:
    metadata: {labels: {app.kubernetes.io/name: sender-registry}}
    spec:
      containers:
        - name: bonafide
          args: [serve, sender-registry]
          ports:
            - {name: https, containerPort: 8081}
            - {name: lookup, containerPort: 8082}
            - {name: grpc, containerPort: 8083}
          env:
            - {name: BONAFIDE_NATS_PASSWORD_FILE, value: /etc/bonafide/secrets/nats-password}
            - {name: BONAFIDE_REDIS_URL_FILE, value: /etc/bonafide/secrets/redis-url}
            - {name: BONAFIDE_AUTH_CLIENT_SECRET_FILE, value: /etc/bonafide/secrets/api-key}
          # For a million sender IDs, held twice during a reload, and two stampers of up to 1 GiB each, and the views that they make.
          resources:
            requests: {cpu: 1, memory: 1536Mi}
            limits: {cpu: 2, memory: 4Gi}
      volumes:
        - {name: secrets, secret: {secretName: sender-registry, defaultMode: 0440}}
        - {name: tls, secret: {secretName: sender-registry-tls, defaultMode: 0440}}
---
apiVersion: v1
kind: Service
metadata: {name: sender-registry}
spec:
  selector: {app.kubernetes.io/name: sender-registry}
  ports: [{name: https, port: 8081}]
---
# Headless, so that a client sees every ready replica and can spread its calls over them.
apiVersion: v1
kind: Service
metadata: {name: lookup}
spec:
  clusterIP: None
  selector: {app.kubernetes.io/name: sender-registry}
  ports: [{name: lookup, port: 8082}, {name: grpc, port: 8083}]
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: {name: sender-registry}
spec:
  maxUnavailable: 1
  selector: {matchLabels: {app.kubernetes.io/name: sender-registry}}
