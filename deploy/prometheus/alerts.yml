# docs/runbook.md has an entry for each alert.
groups:
  - name: dayahead
    rules:
      - alert: DayaheadDown
        expr: up{job="dayahead"} == 0 or absent(up{job="dayahead"})
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: The daemon does not answer.
          runbook: docs/runbook.md#dayaheaddown

      - alert: DayaheadPlanMissing
        expr: dayahead_plan_published == 0 and dayahead_plan_deadline_remaining_seconds <= 0
        labels: {severity: critical}
        annotations:
          summary: There is no plan for {{ $labels.day }}, and its deadline has passed.
          runbook: docs/runbook.md#dayaheadplanmissing

      - alert: DayaheadPlanAtRisk
        expr: dayahead_plan_published == 0 and 0 < dayahead_plan_deadline_remaining_seconds < 1800
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: There is no plan for {{ $labels.day }}, with under 30 minutes to its deadline.
          runbook: docs/runbook.md#dayaheadplanatrisk

      - alert: DayaheadPlanShortfall
        expr: dayahead_plan_shortfall_intervals > 0
        labels: {severity: critical}
        annotations:
          summary: The plan for {{ $labels.day }} misses a requirement in {{ $value }} intervals.
          runbook: docs/runbook.md#dayaheadplanshortfall

      - alert: DayaheadPlanInsecure
        expr: dayahead_plan_uncovered_loss_watts > 0
        labels: {severity: warning}
        annotations:
          summary: Under the plan for {{ $labels.day }}, a single fault would shed {{ $value | humanize }}W.
          runbook: docs/runbook.md#dayaheadplaninsecure

      - alert: DayaheadPlanDegraded
        expr: dayahead_plan_degraded{day="tomorrow"} == 1
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: Tomorrow's plan rests on a repair or a fallback.
          runbook: docs/runbook.md#dayaheadplandegraded

      - alert: DayaheadPlanOutdated
        expr: dayahead_plan_outdated == 1
        for: 15m
        labels: {severity: critical}
        annotations:
          summary: The plan for {{ $labels.day }} is outdated and must be made again.
          runbook: docs/runbook.md#dayaheadplanoutdated

      - alert: DayaheadPlanUnapproved
        expr: dayahead_plan_awaiting_approval == 1 and dayahead_plan_deadline_remaining_seconds < 1800
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: The plan for {{ $labels.day }} is not sent out until someone approves it.
          runbook: docs/runbook.md#dayaheadplanunapproved

      - alert: DayaheadRunsFailing
        expr: increase(dayahead_runs_total{outcome="failed"}[30m]) > 0
        labels: {severity: warning}
        annotations:
          summary: A run has failed.
          runbook: docs/runbook.md#dayaheadrunsfailing

      - alert: DayaheadSiteInvalid
        expr: dayahead_site_valid == 0
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: The site's files have a fault, so plans are made from the last sound ones.
          runbook: docs/runbook.md#dayaheadsiteinvalid

      - alert: DayaheadStorageUnreadable
        expr: dayahead_storage_readable == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: A month of history, a plan, the ledger or the feeds' status is damaged.
          runbook: docs/runbook.md#dayaheadstorageunreadable

      - alert: DayaheadLedgerLost
        expr: dayahead_storage_faults{store="ledger"} > 0
        labels: {severity: critical}
        annotations:
          summary: The ledger has lost records, so plans may lack outages and overrides.
          runbook: docs/runbook.md#dayaheadledgerlost

      - alert: DayaheadDiskLow
        expr: dayahead_disk_free_bytes < 1e9 and dayahead_disk_free_bytes < 0.1 * dayahead_disk_size_bytes
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: The site's disk has {{ $value | humanize }}B of space left.
          runbook: docs/runbook.md#dayaheaddisklow

      - alert: DayaheadJobStalled
        expr: dayahead_heartbeat_age_seconds > 120
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: The {{ $labels.task }} job has no heartbeat.
          runbook: docs/runbook.md#dayaheadjobstalled

      - alert: DayaheadJobFailing
        expr: dayahead_job_failing == 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: The {{ $labels.task }} job keeps failing.
          runbook: docs/runbook.md#dayaheadjobfailing

      - alert: DayaheadFeedStale
        expr: dayahead_feed_age_seconds > 3 * 3600 and dayahead_feed_up == 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: The feed {{ $labels.feed }} has not answered for over three hours.
          runbook: docs/runbook.md#dayaheadfeedstale

      - alert: DayaheadMeasurementsStale
        expr: dayahead_measurement_age_seconds > 3 * 3600 unless on (instance) dayahead_read_only == 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: The series {{ $labels.series }} has not been measured for over three hours.
          runbook: docs/runbook.md#dayaheadmeasurementsstale

      - alert: DayaheadAdviceBlind
        expr: dayahead_intraday_blind == 1 and on (instance) dayahead_measurement_age_seconds
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Today's advice is blind, so a lack of backup calls is no all-clear.
          runbook: docs/runbook.md#dayaheadadviceblind

      - alert: DayaheadDeliveryStuck
        expr: dayahead_outbox_oldest_age_seconds > 900 unless on (instance) dayahead_read_only == 1
        labels: {severity: critical}
        annotations:
          summary: A plan has waited over 15 minutes for {{ $labels.destination }}.
          runbook: docs/runbook.md#dayaheaddeliverystuck

      - alert: DayaheadModelRefused
        expr: dayahead_model_refused == 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: The current models are damaged and were refused.
          runbook: docs/runbook.md#dayaheadmodelrefused

      - alert: DayaheadModelOld
        expr: dayahead_model_age_seconds > 90 * 86400
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: The models in use are over 90 days old.
          runbook: docs/runbook.md#dayaheadmodelold

      - alert: DayaheadForecastDrift
        expr: dayahead_forecast_drifting == 1
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: The forecast of {{ $labels.series }} has gone wrong in the last week.
          runbook: docs/runbook.md#dayaheadforecastdrift

      - alert: DayaheadBackupCall
        expr: dayahead_intraday_calls > 0
        labels: {severity: critical}
        annotations:
          summary: Today needs {{ $value }} units called out of backup.
          runbook: docs/runbook.md#dayaheadbackupcall

      - alert: DayaheadBackupShort
        expr: dayahead_intraday_uncovered_watts > 0
        labels: {severity: critical}
        annotations:
          summary: Backup does not cover the coming hours' need.
          runbook: docs/runbook.md#dayaheadbackupshort

      - alert: DayaheadSiteBackupOld
        expr: dayahead_site_backup_age_seconds > 2 * dayahead_site_backup_interval_seconds
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: The site has no recent verified backup.
          runbook: docs/runbook.md#dayaheadsitebackupold

      - alert: DayaheadSignInsFailing
        expr: sum without (door) (increase(dayahead_sign_in_failures_total[15m])) >= 20
        labels: {severity: warning}
        annotations:
          summary: Sign-ins keep failing.
          runbook: docs/runbook.md#dayaheadsigninsfailing
