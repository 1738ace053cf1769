version: 1
runs:
  - {name: plain, law: csbez}
  - {name: keen, law: csbez, set: {guidance.parameters.alpha: 4}}
  - {name: taken over, law: direct, set: {faults: [{kind: pilot, start_s: 5, mode: LOITER}]}}
