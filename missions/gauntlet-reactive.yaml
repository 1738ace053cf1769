# The team against two pure pursuers, at 100 times the paper's size and 22 m/s.
version: 1
name: gauntlet-reactive
origin: {lat: -35.363261, lon: 149.165230}
airframe: {kind: plane, speed_mps: 22, max_turn_rate_dps: 15.1}
guidance: {law: csbez}
goal_radius_m: 50
time_limit_s: 136
fence: [[-1500, -900], [1200, -900], [1200, 900], [-1500, 900]]
vehicles:
  - {name: primary, role: primary, sysid: 1, start: [-500, 0], goal: [500, 0], altitude_m: 100}
  - {name: escort, role: escort, sysid: 2, start: [-500, 90], goal: [500, 90], altitude_m: 130}
  - {name: decoy, role: decoy, sysid: 3, start: [-500, -90], goal: [500, -90], altitude_m: 70}
threats:
  - name: P1
    behaviour: pursuit
    start: [-50, 200]
    heading_deg: 270
    speed_mps: 44
    capture_radius_m: 35
    zone: {range_m: 300, speed_mps: 44, turn_radius_m: 60}
  - name: P2
    behaviour: pursuit
    start: [250, -200]
    heading_deg: 270
    speed_mps: 44
    capture_radius_m: 35
    zone: {range_m: 300, speed_mps: 44, turn_radius_m: 60}
