# promtool test rules alerts.test.yml
rule_files: [alerts.yml]
evaluation_interval: 1m

tests:
  - name: a missing plan is first at risk, then missing, and clears when it comes
    interval: 1m
    input_series:
      - {series: 'up{job="dayahead"}', values: 1x80}
      - {series: 'dayahead_plan_published{day="tomorrow"}', values: 0x69 1x10}
      - {series: 'dayahead_plan_deadline_remaining_seconds{day="tomorrow"}', values: 3600-60x80}
    alert_rule_test:
      - {eval_time: 29m, alertname: DayaheadPlanAtRisk}
      - eval_time: 35m
        alertname: DayaheadPlanAtRisk
        exp_alerts:
          - exp_labels: {severity: warning, day: tomorrow}
            exp_annotations:
              summary: There is no plan for tomorrow, with under 30 minutes to its deadline.
              runbook: docs/runbook.md#dayaheadplanatrisk
      - {eval_time: 59m, alertname: DayaheadPlanMissing}
      - eval_time: 60m
        alertname: DayaheadPlanMissing
        exp_alerts:
          - exp_labels: {severity: critical, day: tomorrow}
            exp_annotations:
              summary: There is no plan for tomorrow, and its deadline has passed.
              runbook: docs/runbook.md#dayaheadplanmissing
      - {eval_time: 61m, alertname: DayaheadPlanAtRisk}
      - {eval_time: 70m, alertname: DayaheadPlanMissing}

  - name: a standby neither measures nor delivers, and raises no alert for that
    interval: 1m
    input_series:
      - {series: 'up{job="dayahead"}', values: 1x90}
      - {series: dayahead_read_only, values: 1x90}
      - {series: 'dayahead_measurement_age_seconds{series="load_mw"}', values: 20000x90}
      - {series: 'dayahead_outbox_oldest_age_seconds{destination="folder"}', values: 20000x90}
    promql_expr_test:
      - {expr: ALERTS, eval_time: 80m}

  - name: a daemon that is not even a target is down
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 3m
        exp_samples: [{labels: '{alertname="DayaheadDown"}', value: 1}]

  - name: no alert while all is well, and each other one when all goes wrong in the second hour
    interval: 1m
    input_series:
      - {series: 'up{job="dayahead"}', values: 1x60 0x400}
      - {series: 'dayahead_plan_published{day="tomorrow"}', values: 1x460}
      - {series: 'dayahead_plan_deadline_remaining_seconds{day="tomorrow"}', values: 1800-60x460}
      - {series: 'dayahead_plan_shortfall_intervals{day="tomorrow"}', values: 0x60 3x400}
      - {series: 'dayahead_plan_uncovered_loss_watts{day="tomorrow"}', values: 0x60 50000000x400}
      - {series: 'dayahead_plan_degraded{day="tomorrow"}', values: 0x60 1x400}
      - {series: 'dayahead_plan_outdated{day="tomorrow"}', values: 0x60 1x400}
      - {series: 'dayahead_plan_awaiting_approval{day="tomorrow"}', values: 0x60 1x400}
      - {series: 'dayahead_runs_total{outcome="failed"}', values: 0x60 1+1x400}
      - {series: dayahead_site_valid, values: 1x60 0x400}
      - {series: dayahead_storage_readable, values: 1x60 0x400}
      - {series: 'dayahead_job_failing{task="plan"}', values: 0x60 1x400}
      - {series: 'dayahead_feed_up{feed="tso"}', values: 1x60 0x400}
      - {series: 'dayahead_feed_age_seconds{feed="tso"}', values: 600x60 600+60x400}
      - {series: 'dayahead_outbox_oldest_age_seconds{destination="folder"}', values: 0x60 0+60x400}
      - {series: 'dayahead_storage_faults{store="ledger"}', values: 0x60 1x400}
      - {series: dayahead_disk_free_bytes, values: 500000000x60 1000x400}
      - {series: dayahead_disk_size_bytes, values: 2000000000x460}
      - {series: 'dayahead_heartbeat_age_seconds{task="plan"}', values: 1x60 1+60x400}
      - {series: 'dayahead_measurement_age_seconds{series="load_mw"}', values: 3600x60 3600+60x400}
      - {series: dayahead_intraday_blind, values: 0x60 1x400}
      - {series: dayahead_site_backup_age_seconds, values: 600x60 40000+60x400}
      - {series: dayahead_site_backup_interval_seconds, values: 21600x460}
      - {series: 'dayahead_sign_in_failures_total{door="api"}', values: 0+1x60 60+2x400}
      - {series: dayahead_model_refused, values: 0x60 1x400}
      - {series: dayahead_model_age_seconds, values: 86400x60 8000000x400}
      - {series: 'dayahead_forecast_drifting{series="load_mw"}', values: 0x60 1x400}
      - {series: dayahead_intraday_calls, values: 0x60 2x400}
      - {series: dayahead_intraday_uncovered_watts, values: 0x60 30000x400}
    promql_expr_test:
      - {expr: ALERTS, eval_time: 60m}
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 450m
        exp_samples:
          - {labels: '{alertname="DayaheadDown"}', value: 1}
          - {labels: '{alertname="DayaheadPlanShortfall"}', value: 1}
          - {labels: '{alertname="DayaheadPlanInsecure"}', value: 1}
          - {labels: '{alertname="DayaheadPlanDegraded"}', value: 1}
          - {labels: '{alertname="DayaheadPlanOutdated"}', value: 1}
          - {labels: '{alertname="DayaheadPlanUnapproved"}', value: 1}
          - {labels: '{alertname="DayaheadRunsFailing"}', value: 1}
          - {labels: '{alertname="DayaheadSiteInvalid"}', value: 1}
          - {labels: '{alertname="DayaheadStorageUnreadable"}', value: 1}
          - {labels: '{alertname="DayaheadLedgerLost"}', value: 1}
          - {labels: '{alertname="DayaheadDiskLow"}', value: 1}
          - {labels: '{alertname="DayaheadJobStalled"}', value: 1}
          - {labels: '{alertname="DayaheadMeasurementsStale"}', value: 1}
          - {labels: '{alertname="DayaheadAdviceBlind"}', value: 1}
          - {labels: '{alertname="DayaheadJobFailing"}', value: 1}
          - {labels: '{alertname="DayaheadFeedStale"}', value: 1}
          - {labels: '{alertname="DayaheadDeliveryStuck"}', value: 1}
          - {labels: '{alertname="DayaheadModelRefused"}', value: 1}
          - {labels: '{alertname="DayaheadModelOld"}', value: 1}
          - {labels: '{alertname="DayaheadForecastDrift"}', value: 1}
          - {labels: '{alertname="DayaheadBackupCall"}', value: 1}
          - {labels: '{alertname="DayaheadBackupShort"}', value: 1}
          - {labels: '{alertname="DayaheadSiteBackupOld"}', value: 1}
          - {labels: '{alertname="DayaheadSignInsFailing"}', value: 1}
