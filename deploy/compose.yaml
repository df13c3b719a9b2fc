# docs/operations.md has the steps. Prometheus and Alertmanager join the daemon's network, so the files in
# prometheus/ serve unchanged here and on a host. Ports are published on the host's loopback only.
name: dayahead

services:
  dayahead:
    build:
      context: ..
      dockerfile: deploy/Dockerfile
    init: true
    restart: unless-stopped
    stop_grace_period: 60s
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    env_file: secrets/secrets.env
    volumes: ["site:/var/lib/dayahead"]
    ports: ["127.0.0.1:8000:8000", "127.0.0.1:9090:9090", "127.0.0.1:9093:9093"]

  prometheus:
    image: prom/prometheus:v2.42.0
    restart: unless-stopped
    network_mode: service:dayahead
    volumes:
      - ./prometheus/prometheus.yml:/etc/prometheus/prometheus.yml:ro
      - ./prometheus/alerts.yml:/etc/prometheus/alerts.yml:ro
      - ./secrets/dayahead.token:/etc/prometheus/dayahead.token:ro
      - prometheus:/prometheus

  alertmanager:
    image: prom/alertmanager:v0.25.0
    restart: unless-stopped
    network_mode: service:dayahead
    volumes: ["./prometheus/alertmanager.yml:/etc/alertmanager/alertmanager.yml:ro"]

volumes:
  site:
  prometheus:
