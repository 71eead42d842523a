# Three replicas behind HAProxy, with their jobs in PostgreSQL, watched by Prometheus. HAProxy and
# Prometheus publish on this machine's loopback only. Keep the password: the database's volume does.
#
#   export CONEWIRE_TOKEN=$(openssl rand -hex 32) POSTGRES_PASSWORD=$(openssl rand -hex 32)
#   docker compose -f deploy/compose.yaml up --build
name: conewire

services:
  conewire:
    build: ..
    environment:
      CONEWIRE_TOKEN_FILE: /run/secrets/token
      CONEWIRE_STORE: postgresql://conewire@postgres/conewire
      PGPASSWORD: ${POSTGRES_PASSWORD:?set it as the head of compose.yaml says}
    secrets: [token]
    # So that the database stops after the replicas have handed their jobs back.
    depends_on: [postgres]
    deploy:
      replicas: 3
      # The server sizes its pool and its memory budget from these.
      resources:
        limits: {cpus: "2", memory: 4G}
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    # Longer than the server's --shutdown-grace.
    stop_grace_period: 35s
    restart: unless-stopped

  postgres:
    image: postgres:15
    environment:
      POSTGRES_USER: conewire
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD}
    volumes: ["jobs:/var/lib/postgresql/data"]
    restart: unless-stopped

  haproxy:
    image: haproxy:2.6
    volumes: ["./haproxy.cfg:/usr/local/etc/haproxy/haproxy.cfg:ro"]
    ports: ["127.0.0.1:50051:50051"]
    depends_on: [conewire]
    stop_grace_period: 35s
    restart: unless-stopped

  prometheus:
    image: prom/prometheus:v2.42.0
    volumes: ["./prometheus.yml:/etc/prometheus/prometheus.yml:ro"]
    ports: ["127.0.0.1:9090:9090"]
    restart: unless-stopped

volumes:
  jobs:

secrets:
  token:
    environment: CONEWIRE_TOKEN
