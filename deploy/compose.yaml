# docs/deployment.md has the steps. Each service has a network stack of its own, so Prometheus and Alertmanager can
# still report when the daemon's container is down. Ports are published on the host's loopback only.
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
    environment:
      DAYAHEAD_BACKUP__FOLDER: /var/backups/dayahead
    volumes:
      - site:/var/lib/dayahead
      - backups:/var/backups/dayahead
    ports: ["127.0.0.1:8000:8000"]

  prometheus:
    image: prom/prometheus:v2.42.0
    restart: unless-stopped
    volumes:
      - ./prometheus/prometheus.compose.yml:/etc/prometheus/prometheus.yml:ro
      - ./prometheus/alerts.yml:/etc/prometheus/alerts.yml:ro
      - ./secrets/dayahead.token:/etc/prometheus/dayahead.token:ro
      - prometheus:/prometheus
    ports: ["127.0.0.1:9090:9090"]

  alertmanager:
    image: prom/alertmanager:v0.25.0
    restart: unless-stopped
    volumes: ["./prometheus/alertmanager.yml:/etc/alertmanager/alertmanager.yml:ro"]
    ports: ["127.0.0.1:9093:9093"]

volumes:
  site:
  backups:
  prometheus:
