version: 1
kind: plane
speed_mps: 22
altitude_msl_m: 684
largest_turn_dps: 15
true_airspeed_mps: {value: 22.7}
turn_lag_s: {value: 0.5}
turn_gain: {value: 1}
