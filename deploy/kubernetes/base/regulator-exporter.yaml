apiVersion: apps/v1
kind: Deployment
metadata: {name: regulator-exporter}
spec:
  replicas: 2
  selector: {matchLabels: {app.kubernetes.io/name: regulator-exporter}}
  template:
    metadata: {labels: {app.kubernetes.io/name: regulator-exporter}}
    spec:
      containers:
        - name: bonafide
          args: [serve, regulator-exporter]
          ports:
            - {name: https, containerPort: 8085}
          env:
            - {name: BONAFIDE_NATS_PASSWORD_FILE, value: /etc/bonafide/secrets/nats-password}
            - {name: BONAFIDE_AUTH_CLIENT_SECRET_FILE, value: /etc/bonafide/secrets/api-key}
          resources:
            requests: {cpu: 100m, memory: 192Mi}
            limits: {cpu: 1, memory: 1Gi}
      volumes:
        - {name: secrets, secret: {secretName: regulator-exporter, defaultMode: 0440}}
        - {name: tls, secret: {secretName: regulator-exporter-tls, defaultMode: 0440}}
---
apiVersion: v1
kind: Service
metadata: {name: regulator-exporter}
spec:
  selector: {app.kubernetes.io/name: regulator-exporter}
  ports: [{name: https, port: 8085}]
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: {name: regulator-exporter}
spec:
  maxUnavailable: 1
  selector: {matchLabels: {app.kubernetes.io/name: regulator-exporter}}
