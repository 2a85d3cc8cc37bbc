apiVersion: apps/v1
kind: Deployment
metadata: {name: console}
spec:
  replicas: 2
  selector: {matchLabels: {app.kubernetes.io/name: console}}
  template:
    metadata: {labels: {app.kubernetes.io/name: console}}
    spec:
      containers:
        - name: bonafide
          args: [serve, console]
          ports:
            - {name: https, containerPort: 8090}
          resources:
            requests: {cpu: 100m, memory: 192Mi}
            limits: {cpu: 1, memory: 1Gi}
      volumes:
        - {name: secrets, secret: {secretName: console, defaultMode: 0440}}
        - {name: tls, secret: {secretName: console-tls, defaultMode: 0440}}
---
apiVersion: v1
kind: Service
metadata: {name: console}
spec:
  selector: {app.kubernetes.io/name: console}
  ports: [{name: https, port: 8090}]
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: {name: console}
spec:
  maxUnavailable: 1
  selector: {matchLabels: {app.kubernetes.io/name: console}}
