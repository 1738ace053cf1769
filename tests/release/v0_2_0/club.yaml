# Written by `ctaa-hil new`.
# Field: 391,577 m^2, with 1 keep-out, under a ceiling of 120 m.
# Aircraft: the plane flies at 14 m/s and 100 m, and turns at up to 19.3 degrees a second: a radius
#   of 42 m.
# Wind: up to 5 m/s from any side. Downwind its turn radius is 58 m, and its hold reaches 124 m.
# Course: 438 m long, heading 060, which is 0.438 times the size of gauntlet-single.
# Proportions: it is 10.5 turn radii long, and gauntlet-single is 12.0. The paper's is 12.0. The
#   threats shrink with it, so against them the aircraft turns 1.1 times as wide, and results are
#   not the pattern's.
# Room: the route comes within 131 m of the edge, or 0.30 of its length. A law that dodges toward
#   the edge is turned back.
version: 1
name: club
# Positions are [east, north] in metres from here.
origin: {lat: 52.779173, lon: -0.71139, elevation_m: 130}
# Where it takes off, and where RTL goes.
home: [-41.2, -19.3]
airframe: {kind: plane, speed_mps: 14, max_turn_rate_dps: 19.3, max_bank_deg: 45}
guidance: {law: csbez}
goal_radius_m: 21.9
time_limit_s: 146
# The field.
fence: [[-298.1, -414.8], [427.1, -76.7], [215.7, 376.3], [-509.4, 38.3]]
keep_out:
  - {polygon: [[-32.2, -180.6], [76.6, -129.9], [106.2, -193.3], [-2.6, -244]]}
# Heights are in metres above home.
vehicles:
  - {name: primary, sysid: 1, start: [-198.5, -77.3], goal: [180.4, 141.4], altitude_m: 100}
threats:
  - {name: P1, behaviour: patrol, path: [[15.8, -54.7], [-71.7, 96.9]], speed_mps: 7, capture_radius_m: 15.3,
     zone: {range_m: 131, speed_mps: 28, turn_radius_m: 26.3}}
  - {name: P2, behaviour: patrol, path: [[41.9, 162.5], [129.4, 11]], speed_mps: 7, capture_radius_m: 15.3,
     zone: {range_m: 131, speed_mps: 28, turn_radius_m: 26.3}}
safety: {max_altitude_m: 120}
# There is room for this much from any side. Only a simulator uses from_deg.
wind: {speed_mps: 5, from_deg: 0}
# A simulated aircraft takes these limits, for a rehearsal.
sitl: {parameter_file: wing.param}
