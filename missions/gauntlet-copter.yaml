# One copter and two patrols, at 25 times the paper's size and 5 m/s.
version: 1
name: gauntlet-copter
origin: {lat: -35.363261, lon: 149.165230}
airframe: {kind: copter, speed_mps: 5, max_turn_rate_dps: 13.75}
guidance: {law: csbez}
goal_radius_m: 12.5
time_limit_s: 150
fence: [[-375, -225], [300, -225], [300, 225], [-375, 225]]
vehicles:
  - {name: primary, role: primary, sysid: 1, start: [-125, 0], goal: [125, 0], altitude_m: 30}
threats:
  - name: P1
    behaviour: patrol
    path: [[-12.5, -50], [-12.5, 50]]
    speed_mps: 2.5
    capture_radius_m: 8.75
    zone: {range_m: 75, speed_mps: 10, turn_radius_m: 15}
  - name: P2
    behaviour: patrol
    path: [[62.5, 50], [62.5, -50]]
    speed_mps: 2.5
    capture_radius_m: 8.75
    zone: {range_m: 75, speed_mps: 10, turn_radius_m: 15}
