"""What is known of an aircraft's set-up, read from the aircraft or from its parameter file.

Nothing is assumed: asking for something that could not be read raises `Unknown`.
"""

import math
from dataclasses import dataclass, field

from autopilot_bridge.fence import CEILING, FLOOR, FenceShape
from autopilot_bridge.firmware import GPS_SOURCE, HEIGHT_SOURCE
from autopilot_bridge.parameters import Parameters, Unknown
from autopilot_bridge.state import VehicleState
from autopilot_bridge.terrain import Terrain

_ABOVE_SEA = 0  # a value of FENCE_ALT_MAX_TP. Its other frames are treated as above home


@dataclass
class AircraftProfile:
    status: VehicleState  # from a file, this holds only the firmware and perhaps its version
    parameters: Parameters = field(default_factory=Parameters)
    fence_shapes: tuple[FenceShape, ...] | None = None
    is_live: bool = True
    elevation_m: float | None = None  # home's stated elevation, used when there is no position
    terrain: Terrain | None = None

    @property
    def is_after_4_6(self) -> bool:
        return self.parameters.own_name("SYSID_THISMAV") != "SYSID_THISMAV"

    @property
    def has_compass(self) -> bool:
        parameters = self.parameters
        if not parameters.optional("COMPASS_ENABLE"):
            return False
        is_fitted = self.status.compass_fitted or not self.is_live
        return is_fitted and any(parameters.optional(f"COMPASS_USE{n}") for n in ("", 2, 3))

    @property
    def has_airspeed_sensor(self) -> bool:
        if self.is_live:
            return self.status.airspeed_sensor_in_use
        return all(self.parameters.optional(name) for name in ("ARSPD_TYPE", "ARSPD_USE"))

    @property
    def takes_height_from_gps(self) -> bool:
        return self.parameters.get(HEIGHT_SOURCE) == GPS_SOURCE

    @property
    def throttle_share(self) -> float:
        """Where the pilot's throttle stick is, from 0 to 1. It is 0 if that is not known."""
        parameters, status = self.parameters, self.status
        n = int(parameters.get("RCMAP_THROTTLE") or 0)
        low_us, high_us = parameters.get(f"RC{n}_MIN") or 0.0, parameters.get(f"RC{n}_MAX") or 0.0
        if status.rc_lost or high_us <= low_us or not 0 < n <= len(status.rc_us):
            return 0.0
        share = min(max((status.rc_us[n - 1] - low_us) / (high_us - low_us), 0.0), 1.0)
        return 1 - share if parameters.get(f"RC{n}_REVERSED") else share

    @property
    def fence_types(self) -> int:
        """The bits of FENCE_TYPE, if the fence is on or is meant to be."""
        parameters = self.parameters
        applies = (
            self.status.fence_on
            or parameters.optional("FENCE_ENABLE")
            or parameters.optional("FENCE_AUTOENABLE")
        )
        return int(parameters["FENCE_TYPE"]) if applies else 0

    @property
    def fence_floor_m(self) -> float:
        return self._above_home_m("FENCE_ALT_MIN") if self.fence_types & FLOOR else -math.inf

    @property
    def fence_ceiling_m(self) -> float:
        return self._above_home_m("FENCE_ALT_MAX") if self.fence_types & CEILING else math.inf

    def _above_home_m(self, name: str) -> float:
        if self.parameters.get(f"{name}_TP") != _ABOVE_SEA:
            return self.parameters[name]
        at = self.status.position
        elevation_m = at.altitude_msl_m - at.height_m if at else self.elevation_m
        if elevation_m is None:
            raise Unknown(f"the field's elevation, which {name}_TP needs,")
        return self.parameters[name] - elevation_m
