version: 1
name: Every key
origin: {lat: -35.363261, lon: 149.165230}
airframe: {kind: plane, speed_mps: 22, max_turn_rate_dps: 15, max_bank_deg: 48, turn_gain: 0.74, turn_lag_s: 0.45}
guidance: {law: predictive, channel: bank, max_probability: 0.2}
risk: {model: linearised, threshold: 0.3}
goal_radius_m: 50
time_limit_s: 120
fence: [[-1500, -900], [1200, -900], {lat: -35.3551, lon: 149.1784}, [-1500, 900]]
vehicles:
  - {name: lead, role: primary, weight: 3, sysid: 1, start: [-500, 0], goal: [500, 0], altitude_m: 100}
  - name: wing
    role: escort
    sysid: 7
    start: [-500, 90]
    start_heading_deg: 90
    route: [[0, 400]]
    goal: [500, 90]
    altitude_m: 130
threats:
  - name: patrol
    behaviour: patrol
    path: [[-50, -200], [-50, 200]]
    speed_mps: 11
    icao: abc123
    known: true
    capture_radius_m: 35
    zone: &zone {range_m: 300, speed_mps: 44, turn_radius_m: 60}
    uncertainty: &doubt {position_m: 10, heading_deg: 5, speed_mps: 1, range_m: 20, turn_radius_m: 3}
  - {name: sentry, behaviour: sentry, path: [[250, -700], [250, -500]], speed_mps: 8, capture_radius_m: 35, zone: *zone, uncertainty: *doubt}
  - {name: chaser, behaviour: pursuit, start: [1000, -800], heading_deg: 270, speed_mps: 5, capture_radius_m: 35, zone: *zone, uncertainty: *doubt}
  - {name: logged, behaviour: track, track: track.csv, capture_radius_m: 35, zone: *zone, uncertainty: *doubt}
after: hold
roles: pass_on
safety: {min_altitude_m: 40, max_altitude_m: 190, min_battery_percent: 25, max_threat_age_s: 4}
wind: {speed_mps: 3, from_deg: 200}
threat_noise: {position_m: 2, heading_deg: 1}
faults:
  - {kind: loss, fraction: 0.05}
  - {kind: delay, delay_s: 0.05, jitter_s: 0.02, start_s: 2, duration_s: 5}
  - {kind: wind, speed_mps: 4, from_deg: 180, start_s: 8}
  - {kind: pilot, vehicle: lead, mode: LOITER, start_s: 20}
sitl: {parameters: {WP_LOITER_RAD: 90}}
study: {range_sigma: 0.1, position_sigma: 0.05, speed_sigma: 0.2, max_wind_mps: 4, max_delay_s: 0.1}
seed: 11
