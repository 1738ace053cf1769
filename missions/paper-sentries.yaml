# paper-single with sentries, which chase an aircraft that enters their zone. For `study`.
version: 1
name: paper-sentries
origin: {lat: -35.363261, lon: 149.165230}
airframe: {kind: unicycle, speed_mps: 1, max_turn_rate_dps: 68.754935}
guidance: {law: csbez}
goal_radius_m: 0.5
time_limit_s: 30
fence: [[-15, -9], [12, -9], [12, 9], [-15, 9]]
vehicles:
  - {name: primary, role: primary, sysid: 1, start: [-5, 0], goal: [5, 0]}
threats:
  - name: P1
    behaviour: sentry
    path: [[-0.5, -2], [-0.5, 2]]
    speed_mps: 0.5
    capture_radius_m: 0.35
    zone: {range_m: 3, speed_mps: 2, turn_radius_m: 0.6}
  - name: P2
    behaviour: sentry
    path: [[2.5, 2], [2.5, -2]]
    speed_mps: 0.5
    capture_radius_m: 0.35
    zone: {range_m: 3, speed_mps: 2, turn_radius_m: 0.6}
