# prometheus.yml, with the addresses of compose.yaml's services.
global:
  scrape_interval: 30s
  evaluation_interval: 30s

rule_files:
  - alerts.yml

alerting:
  alertmanagers:
    - static_configs:
        - targets: ["alertmanager:9093"]

scrape_configs:
  - job_name: dayahead
    # The file holds the value of DAYAHEAD_READ_TOKENS__PROMETHEUS. A daemon without tokens needs no authorization.
    authorization:
      credentials_file: dayahead.token
    static_configs:
      - targets: ["dayahead:8000"]
