# Nodes for a gateway elsewhere. Set FOXGATE_URL and FOXGATE_ENROL_TOKEN (from `foxgate admin enrolments create`), then:
#   docker compose -f infra/docker/compose.nodes.yaml up -d --scale node=3
name: foxgate-nodes
services:
  node:
    build:
      context: ../..
      dockerfile: infra/docker/Dockerfile
    command: [node, --register]
    environment:
      FOXGATE_URL: ${FOXGATE_URL:-}
      # Not required here, because compose.yaml must start its gateway before there can be one. It decides the pool.
      FOXGATE_ENROL_TOKEN: ${FOXGATE_ENROL_TOKEN:-}
      FOXGATE_POOL: ${FOXGATE_POOL:-}
      FOXGATE_SLOTS: ${FOXGATE_SLOTS:-4}
      FOXGATE_ALLOW_PRIVATE: ${FOXGATE_ALLOW_PRIVATE:-}
      FOXGATE_JOB_MEMORY_MB: ${FOXGATE_JOB_MEMORY_MB:-}
      FOXGATE_JOB_DISK_MB: ${FOXGATE_JOB_DISK_MB:-}
      FOXGATE_JOB_TABS: ${FOXGATE_JOB_TABS:-}
      FOXGATE_JOB_CONSOLE_MB: ${FOXGATE_JOB_CONSOLE_MB:-}
    mem_limit: 3gb
    shm_size: 1gb
    cap_drop: [ALL]
    # Docker's own seccomp profile forbids the user namespaces that the browsers' sandboxes are made of.
    security_opt: ["no-new-privileges:true", "seccomp=unconfined"]
    # Longer than the longest task.
    stop_grace_period: 330s
    restart: unless-stopped
