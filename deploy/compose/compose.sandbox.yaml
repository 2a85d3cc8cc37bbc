# Puts the sandbox in the place of every third party, for a trial. It passes anyone, and
# speaks plain HTTP. ./setup --sandbox chooses this file.

# The sandbox writes the settings that point at it when it starts.
x-waits: &waits {sandbox: {condition: service_healthy}}

services:
  sandbox:
    image: ${IMAGE_BONAFIDE:-bonafide}
    command: [sandbox, --listen, ":8100", --advertise, sandbox, --data, /var/lib/bonafide/sandbox]
    restart: unless-stopped
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    volumes: ["files:/var/lib/bonafide"]
    ports: ["127.0.0.1:${PORT_SANDBOX:-18100}:8100"]
    healthcheck: {test: [CMD, bonafide, health, "http://localhost:8100"], interval: 10s, timeout: 10s, start_period: 1m}

  sender-registry-1: &registry
    command: [serve, sender-registry, --config, /var/lib/bonafide/sandbox/settings.yaml]
    depends_on: *waits

  sender-registry-2: *registry

  regulator-exporter:
    command: [serve, regulator-exporter, --config, /var/lib/bonafide/sandbox/settings.yaml]
    depends_on: *waits

  identity-resolver:
    command: [serve, identity-resolver, --config, /var/lib/bonafide/sandbox/settings.yaml]
    volumes: ["files:/var/lib/bonafide:ro"]
    depends_on: *waits

  eidv-orchestrator:
    command: [serve, eidv-orchestrator, --config, /var/lib/bonafide/sandbox/settings.yaml]
    depends_on: *waits
