# What all the Deployments have in common.
apiVersion: apps/v1
kind: Deployment
metadata: {name: every-deployment}
spec:
  strategy:
    rollingUpdate: {maxSurge: 1, maxUnavailable: 0}
  template:
    spec:
      serviceAccountName: bonafide
      enableServiceLinks: false
      # drain_delay, then ten seconds for the calls in hand, with time to spare.
      terminationGracePeriodSeconds: 45
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        fsGroup: 65532
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector: {matchLabels: {app.kubernetes.io/part-of: bonafide}}
          matchLabelKeys: [app.kubernetes.io/name, pod-template-hash]
      containers:
        - name: bonafide
          image: bonafide
          envFrom: [{configMapRef: {name: settings}}]
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          # /healthz depends on no other server, so an outage restarts nothing: a restarted
          # registry replica would lose the copy that it answers from while Postgres is down.
          startupProbe:
            httpGet: {path: /healthz, port: https, scheme: HTTPS}
            periodSeconds: 2
            failureThreshold: 60
          livenessProbe:
            httpGet: {path: /healthz, port: https, scheme: HTTPS}
            periodSeconds: 10
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: {path: /readyz, port: https, scheme: HTTPS}
            periodSeconds: 3
            timeoutSeconds: 3
            failureThreshold: 2
          volumeMounts:
            - {name: secrets, mountPath: /etc/bonafide/secrets, readOnly: true}
            - {name: tls, mountPath: /etc/bonafide/tls, readOnly: true}
            - {name: shared, mountPath: /etc/bonafide/shared, readOnly: true}
            - {name: tmp, mountPath: /tmp}
      volumes:
        - {name: shared, secret: {secretName: shared, defaultMode: 0440}}
        # An import of up to 512 MiB waits here while it is read.
        - {name: tmp, emptyDir: {sizeLimit: 2Gi}}
