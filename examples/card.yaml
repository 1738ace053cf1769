# A test card for `ctaa-hil fly gauntlet-single --card examples/card.yaml`.
version: 1
repeats: 2
runs:
  - {law: csbez}
  - {law: predictive}
  - name: noisy tracks
    law: csbez
    seed: 10
    set: {threat_noise.position_m: 60, threat_noise.period_s: 1}
