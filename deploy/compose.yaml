# Three replicas behind HAProxy, watched by Prometheus. Both publish on this machine's loopback only.
#
#   export CONEWIRE_TOKEN=$(openssl rand -hex 32)
#   docker compose -f deploy/compose.yaml up --build
name: conewire

services:
  conewire:
    build: ..
    environment:
      CONEWIRE_TOKEN_FILE: /run/secrets/token
    secrets: [token]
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

secrets:
  token:
    environment: CONEWIRE_TOKEN
