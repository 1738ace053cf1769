# What `calibrate` measured of this airframe on ArduPlane 4.6.3. The built-in vehicle and the twin
# fly by it.
version: 1
kind: plane
speed_mps: 21.98
altitude_msl_m: 684.0
largest_turn_dps: 15.2
true_airspeed_mps: {value: 22.65, sigma: 0.09}
turn_lag_s: {value: 0.4, sigma: 0.08}
turn_gain: {value: 0.972, sigma: 0.016}
roll_trim_deg: {value: 0.1, sigma: 0.1}
held_back: {duration_s: 218.0, fit: 0.998, error_dps: 0.4}
