# Prometheus alert rules for collectors that are scraped by a job named "wavecard".
groups:
  - name: wavecard
    rules:
      - alert: WavecardDown
        expr: up{job="wavecard"} == 0
        for: 10m
        labels: { severity: critical }
        annotations: { summary: "The collector {{ $labels.instance }} does not answer" }
      - alert: WavecardStoreFails
        expr: wavecard_store_up == 0
        labels: { severity: critical }
        annotations: { summary: "{{ $labels.instance }} cannot write its store; /healthz says why" }
      - alert: WavecardGatewayDown
        expr: wavecard_gateway_up == 0
        for: 15m
        labels: { severity: critical }
        annotations: { summary: "The gateway {{ $labels.gateway }} is down" }
      - alert: WavecardAlarm
        expr: increase(wavecard_alarms_total[15m]) > 0
        labels: { severity: critical }
        annotations: { summary: "A module of {{ $labels.instance }} has raised an alarm" }
      - alert: WavecardRoundsHaveStopped
        expr: time() - wavecard_last_round_timestamp_seconds > 3 * wavecard_round_period_seconds + wavecard_round_duration_seconds
        for: 15m
        labels: { severity: warning }
        annotations: { summary: "{{ $labels.instance }} has missed three rounds" }
      - alert: WavecardRoundsTooSlow
        expr: wavecard_round_duration_seconds > wavecard_round_period_seconds
        for: 3h
        labels: { severity: warning }
        annotations: { summary: "A round of {{ $labels.instance }} takes longer than its period" }
      - alert: WavecardManySilent
        expr: wavecard_modules_needing_attention{concern="silent"} / ignoring (concern) wavecard_modules > 0.1
        for: 3h
        labels: { severity: warning }
        annotations: { summary: "More than a tenth of the modules of {{ $labels.instance }} are silent" }
      - alert: WavecardLowBatteries
        expr: wavecard_modules_needing_attention{concern="battery"} > 0
        for: 1d
        labels: { severity: info }
        annotations: { summary: "{{ $value }} modules of {{ $labels.instance }} need a battery" }
      - alert: WavecardBrokerDown
        expr: wavecard_broker_up == 0
        for: 30m
        labels: { severity: warning }
        annotations: { summary: "{{ $labels.instance }} has no broker, and keeps its messages for it" }
      - alert: WavecardMessagesRefused
        expr: increase(wavecard_broker_refused_total[1h]) > 0
        labels: { severity: warning }
        annotations: { summary: "The broker refuses messages of {{ $labels.instance }}" }
      - alert: WavecardFramesLost
        expr: increase(wavecard_frames_lost_total[1h]) > 0
        labels: { severity: warning }
        annotations: { summary: "{{ $labels.instance }} could not store unsolicited frames" }
