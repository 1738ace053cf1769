# How one aircraft turns, from `ctaa-hil calibrate`. Give this file to --aircraft.
# Each sigma is a standard error. `held_back` is the fit on flight that the figures do not rest on.
version: 1
kind: plane
measured_from: runs/gauntlet-single-calibration-20261231-212442
speed_mps: 22.0
altitude_msl_m: 684.0
largest_turn_dps: 15.0
true_airspeed_mps: {value: 23.49, sigma: 0.01}
turn_lag_s: {value: 0.22, sigma: 0.01}
turn_gain: {value: 0.75, sigma: 0.001}
roll_trim_deg: {value: 0.0, sigma: 0.1}
held_back: {duration_s: 65.0, fit: 1.0, error_dps: 0.05}
