# An example: put in your own mail server and addresses.
global:
  smtp_smarthost: mail.example.org:587
  smtp_from: dayahead@example.org

route:
  receiver: engineers
  group_by: [alertname, instance]
  repeat_interval: 12h
  routes:
    - matchers: ['severity="critical"']
      receiver: control-room
      group_wait: 10s
      repeat_interval: 30m

inhibit_rules:
  - source_matchers: ['alertname="DayaheadPlanMissing"']
    target_matchers: ['alertname=~"DayaheadPlanAtRisk|DayaheadRunsFailing"']
    equal: [instance]

receivers:
  - name: control-room
    email_configs:
      - to: control-room@example.org
        send_resolved: true
  - name: engineers
    email_configs:
      - to: planning@example.org
