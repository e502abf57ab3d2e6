# All of Foxgate on one machine. Set FOXGATE_ADMIN_TOKEN to a long random string, then:
#   docker compose -f infra/docker/compose.yaml up -d --wait gateway
#   export FOXGATE_ENROL_TOKEN=$(docker compose -f infra/docker/compose.yaml exec -T gateway foxgate admin enrolments create --token-only)
#   docker compose -f infra/docker/compose.yaml up -d
name: foxgate
services:
  gateway:
    build:
      context: ../..
      dockerfile: infra/docker/Dockerfile
    command: [up, --json, --host, 0.0.0.0, --nodes, "0"]
    environment:
      FOXGATE_ADMIN_TOKEN: ${FOXGATE_ADMIN_TOKEN:?set it to a long random string}
      FOXGATE_PUBLIC_URL: ${FOXGATE_PUBLIC_URL:-}
      FOXGATE_TRUSTED_PROXY: ${FOXGATE_TRUSTED_PROXY:-}
      FOXGATE_ALLOW_PRIVATE: ${FOXGATE_ALLOW_PRIVATE:-}
    # The gateway speaks plain HTTP, so put a proxy with TLS in front of this port.
    ports: ["127.0.0.1:8787:8787"]
    volumes: ["data:/data"]
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    healthcheck:
      test: [CMD, node, -e, "fetch('http://127.0.0.1:8787/health').then(({ ok }) => process.exit(ok ? 0 : 1))"]
      interval: 10s
      start_period: 60s
    stop_grace_period: 30s
    restart: unless-stopped
  node:
    extends:
      file: compose.nodes.yaml
      service: node
    environment:
      FOXGATE_URL: http://gateway:8787
    # This also stops the nodes first, so that they can deliver their last results.
    depends_on:
      gateway:
        condition: service_healthy
volumes:
  data: {}
