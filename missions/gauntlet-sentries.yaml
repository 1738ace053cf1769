# gauntlet-single with sentries, which chase an aircraft that enters their zone.
version: 1
name: gauntlet-sentries
origin: {lat: -35.363261, lon: 149.165230}
airframe: {kind: plane, speed_mps: 22, max_turn_rate_dps: 15.1}
guidance: {law: csbez}
goal_radius_m: 50
time_limit_s: 136
fence: [[-1500, -900], [1200, -900], [1200, 900], [-1500, 900]]
vehicles:
  - {name: primary, role: primary, sysid: 1, start: [-500, 0], goal: [500, 0], altitude_m: 100}
threats:
  - name: P1
    behaviour: sentry
    path: [[-50, -200], [-50, 200]]
    speed_mps: 11
    capture_radius_m: 35
    zone: {range_m: 300, speed_mps: 44, turn_radius_m: 60}
  - name: P2
    behaviour: sentry
    path: [[250, 200], [250, -200]]
    speed_mps: 11
    capture_radius_m: 35
    zone: {range_m: 300, speed_mps: 44, turn_radius_m: 60}
