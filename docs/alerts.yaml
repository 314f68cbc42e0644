# Prometheus alert rules for twinpath. They take each job for the controllers of one network.
# A `description` says what to do.
groups:
  - name: twinpath
    rules:
      - alert: TwinpathNoLeader
        expr: max by (job) (max_over_time(twinpath_leader[1h])) unless max by (job) (twinpath_leader) == 1
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: No controller leads
          description: "Start one, or restore etcd."
      - alert: TwinpathEtcdMemberDown
        expr: twinpath_etcd_member_up == 0
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: etcd at {{ $labels.member }} does not answer
          description: "The alarm `etcd_member_down` has the cause. Repair it before a second one fails."
      - alert: TwinpathSwitchOffline
        expr: twinpath_switch_online == 0 and on (job, instance) twinpath_leader == 1
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: Switch {{ $labels.switch }} is not under control
          description: "`twinpath status` gives the likely fix."
      - alert: TwinpathAgentSilent
        expr: twinpath_agent_up == 0 and on (job, instance) twinpath_leader == 1
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: The agent of {{ $labels.switch }} is silent
          description: "Start the agent, and check `--via` and `agent_port`."
      - alert: TwinpathLinkDown
        expr: twinpath_link_up == 0 and on (job, instance) twinpath_leader == 1 unless twinpath_link_drained == 1
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: Link {{ $labels.a }} - {{ $labels.b }} is down
          description: "Check the cable, and the switches at both ends."
      - alert: TwinpathLinkFlapping
        expr: increase(twinpath_link_failures_total[10m]) > 3
        labels: { severity: warning }
        annotations:
          summary: Link {{ $labels.a }} - {{ $labels.b }} keeps failing
          description: "Drain it."
      - alert: TwinpathLinkLossy
        expr: twinpath_link_lossy == 1
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: Link {{ $labels.a }} - {{ $labels.b }} loses probes
          description: "Check the optics and the interfaces' error counters."
      - alert: TwinpathLinkLosesTraffic
        expr: >-
          rate(twinpath_link_frames_received_total[5m]) < 0.95 * rate(twinpath_link_frames_sent_total[5m])
          and ignoring (from) min_over_time(twinpath_link_up[5m]) == 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: Link {{ $labels.a }} - {{ $labels.b }} is up, but loses frames from {{ $labels.from }}
          description: "Check its MTU and its load. A spare path over it would fail when it is needed."
      - alert: TwinpathPairsUnprotected
        expr: twinpath_unprotected_seconds > 300
        labels: { severity: warning }
        annotations:
          summary: Some pairs would not survive one more link failure
          description: "`twinpath status` names the pairs and links. In a network with a bridge this always fires."
      - alert: TwinpathCopiesMissing
        expr: >-
          sum without (path) (rate(twinpath_copies_received_total[2m])) < 1.9 * rate(twinpath_copies_sent_total[2m])
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: Packets from {{ $labels.from }} do not reach {{ $labels.to }} by two paths
          description: "`twinpath status` shows whether it has only one path, or which path loses them."
      - alert: TwinpathSlowReconvergence
        expr: histogram_quantile(0.9, rate(twinpath_reconvergence_seconds_bucket[15m])) > 5
        labels: { severity: warning }
        annotations:
          summary: New routes take over 5 s
          description: "Look for the alarms `switch_stalled`, `routes_waiting` and `epochs_exhausted`."
      - alert: TwinpathSlowWrites
        expr: histogram_quantile(0.99, rate(twinpath_write_seconds_bucket[5m])) > 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: Writes take over 1 s
          description: "Check the switches' load, and their connections to the controller."
      - alert: TwinpathTableNearlyFull
        expr: twinpath_table_entries > 0.8 * twinpath_table_size
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: Table {{ $labels.table }} of {{ $labels.switch }} is nearly full
          description: "Raise its size in sizes.p4, or for on-demand paths shorten `path_lifetime`."
      - alert: TwinpathUpdatesRefused
        expr: increase(twinpath_refused_updates_total[10m]) > 0
        labels: { severity: warning }
        annotations:
          summary: Switch {{ $labels.switch }} refuses entries
          description: "The alarm `entries_refused` names the entries."
      - alert: TwinpathPacketsLostAtCpuPort
        expr: increase(twinpath_stream_errors_total[10m]) > 0 or increase(twinpath_cut_punts_total[10m]) > 0
        labels: { severity: warning }
        annotations:
          summary: Packets are lost between {{ $labels.switch }} and the controller
          description: "See the alarms `stream_error` and `punt_cut`."
      - alert: TwinpathCertificateExpiring
        expr: twinpath_certificate_expiry_seconds - time() < 14 * 86400
        labels: { severity: warning }
        annotations:
          summary: The certificate in {{ $labels.file }} ends within 14 days
          description: "Renew it."
      - alert: TwinpathCountersUnreadable
        expr: increase(twinpath_failed_counter_reads_total[5m]) > 0
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: The counters of {{ $labels.switch }} cannot be read
          description: "See the alarm `counters_unreadable`."
