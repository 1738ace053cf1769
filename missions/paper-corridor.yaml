# paper-single inside the paper's own corridor, which spans 2 to each side. For `study`.
version: 1
name: paper-corridor
origin: {lat: -35.363261, lon: 149.165230}
airframe: {kind: unicycle, speed_mps: 1, max_turn_rate_dps: 68.754935}
guidance: {law: csbez}
goal_radius_m: 0.5
time_limit_s: 30
fence: [[-15, -2], [12, -2], [12, 2], [-15, 2]]
vehicles:
  - {name: primary, role: primary, sysid: 1, start: [-5, 0], goal: [5, 0]}
threats:
  - name: P1
    behaviour: patrol
    path: [[-0.5, -2], [-0.5, 2]]
    speed_mps: 0.5
    capture_radius_m: 0.35
    zone: {range_m: 3, speed_mps: 2, turn_radius_m: 0.6}
  - name: P2
    behaviour: patrol
    path: [[2.5, 2], [2.5, -2]]
    speed_mps: 0.5
    capture_radius_m: 0.35
    zone: {range_m: 3, speed_mps: 2, turn_radius_m: 0.6}
