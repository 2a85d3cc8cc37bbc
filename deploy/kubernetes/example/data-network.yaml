# For a Postgres and a Redis outside the cluster. NATS is inside it, in a namespace labelled bonafide-data=true.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {name: managed-data}
spec:
  podSelector: {}
  policyTypes: [Egress]
  egress:
    - to: [{ipBlock: {cidr: 192.0.2.0/24}}]
      ports: [{port: 5432}, {port: 6379}]
