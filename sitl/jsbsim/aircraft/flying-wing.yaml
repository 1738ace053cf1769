# What `calibrate` measured of this airframe on ArduPlane 4.6.3. The built-in vehicle and the twin
# fly by it.
version: 1
kind: plane
speed_mps: 21.8
altitude_msl_m: 684.0
largest_turn_dps: 15.0
true_airspeed_mps: {value: 22.44, sigma: 0.08}
turn_lag_s: {value: 0.45, sigma: 0.08}
turn_gain: {value: 0.927, sigma: 0.016}
roll_trim_deg: {value: -0.1, sigma: 0.1}
held_back: {duration_s: 213.0, fit: 0.999, error_dps: 0.21}
