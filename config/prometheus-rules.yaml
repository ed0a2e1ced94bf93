# Alert rules for the metrics of `undue serve`, or of the `metrics` file. See docs/nightly.md.
groups:
  - name: undue
    rules:
      - alert: UndueCheckFailed
        expr: undue_check_status{status="failed"} == 1
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.check }} has reached its failOn limit. Correct or acknowledge the flagged clusters."
      - alert: UndueCheckWarned
        expr: undue_check_status{status="warned"} == 1
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.check }} has reached its warnOn limit. Look at the flagged clusters."
      - alert: UndueCheckError
        expr: undue_check_status{status="error"} == 1
        labels: { severity: critical }
        annotations:
          summary: "The last run of {{ $labels.check }} had an error. See why with undue history."
      # 26 hours suits a daily check. Set it a little above your longest schedule.
      - alert: UndueCheckStale
        expr: time() - undue_last_run_timestamp_seconds > 26 * 3600
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.check }} last ran {{ $value | humanizeDuration }} ago. Check its scheduler."
      - alert: UndueAlertsWaiting
        expr: undue_pending_alerts > 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.check }} cannot deliver its alerts. Check its webhook."
      - alert: UndueMetricsAbsent
        expr: absent(undue_check_status)
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "No check is reporting. The server is down, or its history is empty."
