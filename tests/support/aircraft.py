"""Aircraft files."""

import yaml

STOCK = {
    "version": 1,
    "kind": "plane",
    "speed_mps": 22,
    "altitude_msl_m": 684,
    "largest_turn_dps": 15,
    "true_airspeed_mps": {"value": 23.5, "sigma": 0.05},
    "turn_lag_s": {"value": 0.1, "sigma": 0.02},
    "turn_gain": {"value": 0.745, "sigma": 0.005},
}
SLUGGISH = STOCK | {
    "true_airspeed_mps": {"value": 24.5, "sigma": 0.05},
    "turn_lag_s": {"value": 1.3, "sigma": 0.1},
    "turn_gain": {"value": 0.65, "sigma": 0.01},
    "roll_rate_dps": {"value": 10, "sigma": 0.3},
    "roll_trim_deg": {"value": -3, "sigma": 0.2},
}
COPTER = {key: value for key, value in STOCK.items() if key != "turn_gain"}
COPTER |= {"kind": "copter", "speed_mps": 5, "true_airspeed_mps": {"value": 5}}


def aircraft_file(folder, figures):
    path = folder / "aircraft.yaml"
    path.write_text(yaml.safe_dump(figures, sort_keys=False, default_flow_style=None))
    return path
