"""What the JSBSim process and its parent agree on. It needs no JSBSim to be imported."""

from pathlib import Path
from typing import NamedTuple

FRAME_RATE_HZ = 200  # four times ArduPlane's own loop


class Parking(NamedTuple):
    name: str
    folder: Path
    lat_deg: float
    lon_deg: float
    elevation_m: float
    heading_deg: float
    seed: int
