apiVersion: apps/v1
kind: Deployment
metadata: {name: sender-registry}
spec:
  replicas: 4
  template:
    spec:
      containers:
        - name: bonafide
          # A third party's secret goes in the Secret of the one service that needs it.
          env:
            - {name: BONAFIDE_REGISTRY_SMS_TOKEN_FILE, value: /etc/bonafide/secrets/sms-token}
          resources:
            requests: {cpu: 2, memory: 6Gi}
            limits: {cpu: 4, memory: 8Gi}
