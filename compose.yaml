# Redis, workers and a check on one machine. The folder DATA (by default the example data) is the working folder.
#   export UNDUE_QUEUE_PASSWORD=$(openssl rand -hex 16)
#   docker compose up --detach --scale worker=4
#   docker compose run --rm check chicks.parquet --formula 'weight ~ Time + (Time | Chick)'
x-undue: &undue
  build: .
  init: true
  environment:
    UNDUE_QUEUE_PASSWORD: ${UNDUE_QUEUE_PASSWORD:?choose a password for Redis}
  # The input and the shared folder have the same paths in every container.
  volumes:
    - ${DATA:-./config/examples}:/data:ro
    # A new volume takes its owner from the image's folder, and this one belongs to the image's user.
    - shared:/home/node
  depends_on:
    redis:
      condition: service_healthy

services:
  redis:
    image: redis:7-alpine
    # No run outlives Redis, so it keeps nothing on disk. It has no published port.
    command: ["redis-server", "--save", "", "--requirepass", "${UNDUE_QUEUE_PASSWORD}"]
    environment:
      REDISCLI_AUTH: ${UNDUE_QUEUE_PASSWORD}
    healthcheck:
      test: ["CMD-SHELL", "redis-cli ping | grep -q PONG"]
      interval: 2s

  worker:
    <<: *undue
    command: ["worker", "--queue", "redis://redis"]
    restart: unless-stopped
    deploy:
      replicas: 2

  check:
    <<: *undue
    profiles: ["check"]
    entrypoint: ["node", "/app/dist/bundle/main/main.js", "check", "--queue", "redis://redis", "--shared", "/home/node"]

volumes:
  shared:
