# Every key of a card.
version: 1
repeats: 1
runs:
  - {law: direct}
  - name: noisy tracks
    law: csbez
    seed: 10
    set: {threat_noise.position_m: 20, threat_noise: {period_s: 1, delay_s: 0.5}}
  - name: taken over
    law: csbez
    set: {faults: [{kind: pilot, start_s: 4, mode: LOITER}]}
