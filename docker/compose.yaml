# export POSTGRES_PASSWORD=...
# docker compose -f docker/compose.yaml up -d           a server on 127.0.0.1:5432
# docker compose -f docker/compose.yaml run --rm demo   the comparison with GiST
# docker compose -f docker/compose.yaml up map          lss-map on 127.0.0.1:8080; needs LSS_MAP_TOKEN
name: lss

services:
  db:
    build: &build
      context: ..
      dockerfile: docker/Dockerfile
    command: [postgres, -c, shared_buffers=512MB, -c, max_wal_size=4GB]
    environment:
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?choose a password for the superuser}
    ports: ["127.0.0.1:${LSS_PORT:-5432}:5432"]
    shm_size: 256mb
    volumes: ["data:/var/lib/postgresql/data"]
    healthcheck:
      test: [CMD, pg_isready, -q]
      interval: 2s
      retries: 60

  demo:
    build: *build
    profiles: [demo]
    command: [lss-bench, replay, --demo]
    environment:
      PGHOST: db
      PGPASSWORD: ${POSTGRES_PASSWORD}
    depends_on:
      db: {condition: service_healthy}

  map:
    build: *build
    profiles: [map]
    command: [lss-map, --listen, "0.0.0.0:8080"]
    environment:
      PGHOST: db
      PGPASSWORD: ${POSTGRES_PASSWORD}
      LSS_MAP_TOKEN: ${LSS_MAP_TOKEN:-}
    ports: ["127.0.0.1:8080:8080"]
    depends_on:
      db: {condition: service_healthy}

volumes:
  data:
