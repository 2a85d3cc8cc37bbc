# Bonafide as a cluster on one machine. Run ./setup first: it makes ./secrets, where each
# container has a folder of its own.

x-container: &container
  restart: unless-stopped
  security_opt: ["no-new-privileges:true"]
  logging: {driver: json-file, options: {max-size: 20m, max-file: "3"}}

x-probe: &probe {interval: 10s, timeout: 10s, retries: 3, start_period: 2m}

x-service: &service
  <<: *container
  image: ${IMAGE_BONAFIDE:-bonafide}
  env_file: [settings.env]
  read_only: true
  tmpfs: ["/tmp:mode=1777"]
  cap_drop: [ALL]
  stop_grace_period: 30s

x-shared: &shared ./secrets/shared:/run/shared:ro
x-files: &files files:/var/lib/bonafide

# A service is given only the secrets that it uses.
x-nats-login: &nats-login {BONAFIDE_NATS_PASSWORD_FILE: /run/secrets/nats-password}
x-redis-login: &redis-login {BONAFIDE_REDIS_URL_FILE: /run/secrets/redis-url}
x-peer-login: &peer-login {BONAFIDE_AUTH_CLIENT_SECRET_FILE: /run/secrets/api-key}

x-registry: &registry
  <<: *service
  command: [serve, sender-registry]
  environment:
    <<: [*nats-login, *redis-login, *peer-login]
  volumes: ["./secrets/sender-registry:/run/secrets:ro", *shared, *files]
  networks: {default: {aliases: [sender-registry]}}
  healthcheck: {<<: *probe, test: [CMD, bonafide, health, "https://localhost:8081", --ca, /run/shared/ca.crt]}

x-nats: &nats
  <<: *container
  image: ${IMAGE_NATS:-nats:2.15-alpine}
  # NATS takes variables only from its environment, so the shell reads them from the file.
  command: [sh, -c, "set -a && . /run/secrets/passwords && exec nats-server --config /etc/nats/cluster.conf --name $$(hostname)"]
  healthcheck: {<<: *probe, test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:8222/healthz"]}

services:
  gateway:
    <<: *service
    command: [serve, gateway]
    environment:
      <<: [*nats-login, *redis-login]
    volumes: ["./secrets/gateway:/run/secrets:ro", *shared]
    ports: ["127.0.0.1:${PORT_GATEWAY:-8443}:8080"]
    healthcheck: {<<: *probe, test: [CMD, bonafide, health, "https://localhost:8080", --ca, /run/shared/ca.crt]}

  sender-registry-1:
    <<: *registry
    ports: ["127.0.0.1:${PORT_LOOKUP_1:-18082}:8082", "127.0.0.1:${PORT_GRPC_1:-18083}:8083"]

  sender-registry-2:
    <<: *registry
    ports: ["127.0.0.1:${PORT_LOOKUP_2:-28082}:8082", "127.0.0.1:${PORT_GRPC_2:-28083}:8083"]

  reputation-worker:
    <<: *service
    command: [serve, reputation-worker]
    environment: *nats-login
    volumes: ["./secrets/reputation-worker:/run/secrets:ro", *shared]
    healthcheck: {<<: *probe, test: [CMD, bonafide, health, "https://localhost:8084", --ca, /run/shared/ca.crt]}

  regulator-exporter:
    <<: *service
    command: [serve, regulator-exporter]
    environment:
      <<: [*nats-login, *peer-login]
    volumes: ["./secrets/regulator-exporter:/run/secrets:ro", *shared, *files]
    healthcheck: {<<: *probe, test: [CMD, bonafide, health, "https://localhost:8085", --ca, /run/shared/ca.crt]}

  identity-resolver:
    <<: *service
    command: [serve, identity-resolver]
    environment:
      <<: [*nats-login, *redis-login]
    volumes: ["./secrets/identity-resolver:/run/secrets:ro", *shared]
    healthcheck: {<<: *probe, test: [CMD, bonafide, health, "https://localhost:8086", --ca, /run/shared/ca.crt]}

  eidv-orchestrator:
    <<: *service
    command: [serve, eidv-orchestrator]
    environment: *nats-login
    volumes: ["./secrets/eidv-orchestrator:/run/secrets:ro", *shared, *files]
    healthcheck: {<<: *probe, test: [CMD, bonafide, health, "https://localhost:8087", --ca, /run/shared/ca.crt]}

  dlq-replayer:
    <<: *service
    command: [serve, dlq-replayer]
    environment:
      <<: [*nats-login, *peer-login]
    volumes: ["./secrets/dlq-replayer:/run/secrets:ro", *shared]
    healthcheck: {<<: *probe, test: [CMD, bonafide, health, "https://localhost:8088", --ca, /run/shared/ca.crt]}

  console:
    <<: *service
    command: [serve, console]
    volumes: ["./secrets/console:/run/secrets:ro", *shared]
    healthcheck: {<<: *probe, test: [CMD, bonafide, health, "https://localhost:8090", --ca, /run/shared/ca.crt]}

  postgres:
    <<: *container
    image: ${IMAGE_POSTGRES:-postgres:17}
    # Postgres refuses a key that others can read, and a mounted file keeps the host's owner.
    entrypoint: [sh, -ec, 'cp /run/secrets/tls.key /run; chown postgres /run/tls.key; chmod 600 /run/tls.key; exec docker-entrypoint.sh "$$@"', sh]
    command: [postgres, -c, ssl=on, -c, ssl_cert_file=/run/secrets/tls.crt, -c, ssl_key_file=/run/tls.key,
      -c, hba_file=/etc/pg_hba.conf, -c, max_connections=200]
    environment: {POSTGRES_DB: bonafide, POSTGRES_PASSWORD_FILE: /run/secrets/password}
    volumes: ["./secrets/postgres:/run/secrets:ro", "./pg_hba.conf:/etc/pg_hba.conf:ro", "postgres:/var/lib/postgresql/data"]
    shm_size: 256m
    stop_grace_period: 1m
    # By TCP, which the temporary server of the first start does not listen on.
    healthcheck: {<<: *probe, test: [CMD, pg_isready, --host, 127.0.0.1, --username, postgres]}

  redis:
    <<: *container
    image: ${IMAGE_REDIS:-redis:7.4}
    # It holds only what may be lost, so it saves nothing.
    command: [redis-server, /run/secrets/password.conf, --save, "", --port, "0", --tls-port, "6379",
      --tls-cert-file, /run/secrets/tls.crt, --tls-key-file, /run/secrets/tls.key, --tls-ca-cert-file, /run/secrets/ca.crt]
    volumes: ["./secrets/redis:/run/secrets:ro"]
    tmpfs: [/data]
    healthcheck:
      <<: *probe
      test: [CMD-SHELL, "cd /run/secrets && REDISCLI_AUTH=$$(cat password) redis-cli --tls --cacert ca.crt --cert tls.crt --key tls.key ping | grep -q PONG"]

  nats-1:
    <<: *nats
    hostname: nats-1
    volumes: ["./secrets/nats:/run/secrets:ro", "../nats:/etc/nats:ro", "nats-1:/data"]

  nats-2:
    <<: *nats
    hostname: nats-2
    volumes: ["./secrets/nats:/run/secrets:ro", "../nats:/etc/nats:ro", "nats-2:/data"]

  nats-3:
    <<: *nats
    hostname: nats-3
    volumes: ["./secrets/nats:/run/secrets:ro", "../nats:/etc/nats:ro", "nats-3:/data"]

volumes: {files: {}, postgres: {}, nats-1: {}, nats-2: {}, nats-3: {}}
