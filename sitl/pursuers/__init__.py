"""Pursuer emulators. They exist only in software and never command an aircraft.

Each moves one pursuer in a whole batch of trials; a flight is a batch of one. Its `move` takes:

- `time_s`, `step_s`: the mission time to move to, and how far that is from the last
- `poses[trial]`: records with east_m, north_m, heading_rad, speed_mps, active and chasing
- `aircraft[trial, n]`: records with east_m, north_m and in_play
- `in_zone[trial, n]`: whether that aircraft is in this pursuer's zone
"""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
NOBODY = -1
