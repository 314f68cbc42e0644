# Prometheus alert rules for twinpath. They take each job for the controllers of one network.
# A `runbook` names the alert's row in operations.md, beside this file.
groups:
  - name: twinpath
    rules:
      - alert: TwinpathNoLeader
        expr: max by (job) (max_over_time(twinpath_leader[1h])) unless max by (job) (twinpath_leader) == 1
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: No controller leads
          runbook: operations.md#TwinpathNoLeader
      - alert: TwinpathEtcdMemberDown
        expr: twinpath_etcd_member_up == 0
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: etcd at {{ $labels.member }} does not answer
          runbook: operations.md#TwinpathEtcdMemberDown
      - alert: TwinpathSwitchOffline
        expr: twinpath_switch_online == 0 and on (job, instance) twinpath_leader == 1
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: Switch {{ $labels.switch }} is not under control
          runbook: operations.md#TwinpathSwitchOffline
      - alert: TwinpathAgentSilent
        expr: twinpath_agent_up == 0 and on (job, instance) twinpath_leader == 1
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: The agent of {{ $labels.switch }} is silent
          runbook: operations.md#TwinpathAgentSilent
      - alert: TwinpathLinkDown
        expr: twinpath_link_up == 0 and on (job, instance) twinpath_leader == 1 unless twinpath_link_drained == 1
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: Link {{ $labels.a }} - {{ $labels.b }} is down
          runbook: operations.md#TwinpathLinkDown
      - alert: TwinpathLinkFlapping
        expr: increase(twinpath_link_failures_total[10m]) > 3
        labels: { severity: warning }
        annotations:
          summary: Link {{ $labels.a }} - {{ $labels.b }} keeps failing
          runbook: operations.md#TwinpathLinkFlapping
      - alert: TwinpathLinkLossy
        expr: twinpath_link_lossy == 1
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: Link {{ $labels.a }} - {{ $labels.b }} loses probes
          runbook: operations.md#TwinpathLinkLossy
      - alert: TwinpathLinkLosesTraffic
        expr: >-
          rate(twinpath_link_frames_received_total[5m]) < 0.95 * rate(twinpath_link_frames_sent_total[5m])
          and ignoring (from) min_over_time(twinpath_link_up[5m]) == 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: Link {{ $labels.a }} - {{ $labels.b }} is up, but loses frames from {{ $labels.from }}
          runbook: operations.md#TwinpathLinkLosesTraffic
      - alert: TwinpathPairsUnprotected
        expr: twinpath_unprotected_seconds > 300
        labels: { severity: warning }
        annotations:
          summary: Some pairs would not survive one more link failure
          runbook: operations.md#TwinpathPairsUnprotected
      - alert: TwinpathCopiesMissing
        expr: >-
          sum without (path) (rate(twinpath_copies_received_total[2m])) < 1.9 * rate(twinpath_copies_sent_total[2m])
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: Packets from {{ $labels.from }} do not reach {{ $labels.to }} by two paths
          runbook: operations.md#TwinpathCopiesMissing
      - alert: TwinpathSlowReconvergence
        expr: histogram_quantile(0.9, rate(twinpath_reconvergence_seconds_bucket[15m])) > 5
        labels: { severity: warning }
        annotations:
          summary: New routes take over 5 s
          runbook: operations.md#TwinpathSlowReconvergence
      - alert: TwinpathSlowWrites
        expr: histogram_quantile(0.99, rate(twinpath_write_seconds_bucket[5m])) > 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: Writes take over 1 s
          runbook: operations.md#TwinpathSlowWrites
      - alert: TwinpathTableNearlyFull
        expr: twinpath_table_entries > 0.8 * twinpath_table_size
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: Table {{ $labels.table }} of {{ $labels.switch }} is nearly full
          runbook: operations.md#TwinpathTableNearlyFull
      - alert: TwinpathUpdatesRefused
        expr: increase(twinpath_refused_updates_total[10m]) > 0
        labels: { severity: warning }
        annotations:
          summary: Switch {{ $labels.switch }} refuses entries
          runbook: operations.md#TwinpathUpdatesRefused
      - alert: TwinpathPacketsLostAtCpuPort
        expr: increase(twinpath_stream_errors_total[10m]) > 0 or increase(twinpath_cut_punts_total[10m]) > 0
        labels: { severity: warning }
        annotations:
          summary: Packets are lost between {{ $labels.switch }} and the controller
          runbook: operations.md#TwinpathPacketsLostAtCpuPort
      - alert: TwinpathCertificateExpiring
        expr: twinpath_certificate_expiry_seconds - time() < 14 * 86400
        labels: { severity: warning }
        annotations:
          summary: The certificate in {{ $labels.file }} ends within 14 days
          runbook: operations.md#TwinpathCertificateExpiring
      - alert: TwinpathCountersUnreadable
        expr: increase(twinpath_failed_counter_reads_total[5m]) > 0
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: The counters of {{ $labels.switch }} cannot be read
          runbook: operations.md#TwinpathCountersUnreadable
