# A first test day: measure the aircraft, and then fly each law twice.
version: 1
repeats: 2
runs:
  - {calibrate: true}
  - {law: csbez}
  - {law: predictive}
