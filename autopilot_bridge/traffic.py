"""ADSB_VEHICLE reports, to and from the local frame."""

import math
from typing import Any, NamedTuple

from autopilot_bridge.geodesy import LocalFrame, compass_deg, from_compass_rad
from autopilot_bridge.messages import mavlink, text_of
from autopilot_bridge.state import is_place

CALLSIGN_LENGTH = 8
_MOVING = mavlink.ADSB_FLAGS_VALID_HEADING | mavlink.ADSB_FLAGS_VALID_VELOCITY


class Traffic(NamedTuple):
    """One ADS-B report of another aircraft, in the local frame."""

    icao: int
    callsign: str
    east_m: float
    north_m: float
    altitude_msl_m: float
    heading_rad: float
    speed_mps: float
    age_s: float = 0.0
    squawk: int = 0
    simulated: bool = True


def read_traffic(fields: Any, frame: LocalFrame) -> Traffic | None:
    """Converts the fields of an ADSB_VEHICLE message. Returns None if it has no position."""
    flags = int(fields.flags)
    if not flags & mavlink.ADSB_FLAGS_VALID_COORDS or not is_place(fields.lat, fields.lon):
        return None
    return Traffic(
        int(fields.ICAO_address),
        text_of(fields.callsign).strip() if flags & mavlink.ADSB_FLAGS_VALID_CALLSIGN else "",
        *frame.to_local(fields.lat / 1e7, fields.lon / 1e7),
        altitude_msl_m=fields.altitude / 1000,
        heading_rad=from_compass_rad(fields.heading / 100),
        speed_mps=fields.hor_velocity / 100 if flags & _MOVING == _MOVING else 0.0,
        age_s=float(fields.tslc),
        squawk=int(fields.squawk),
        simulated=bool(flags & mavlink.ADSB_FLAGS_SIMULATED),
    )


def simulated_traffic_fields(traffic: Traffic, frame: LocalFrame) -> dict[str, Any]:
    lat_deg, lon_deg = frame.to_global(traffic.east_m, traffic.north_m)
    flags = (
        mavlink.ADSB_FLAGS_VALID_COORDS
        | mavlink.ADSB_FLAGS_VALID_ALTITUDE
        | mavlink.ADSB_FLAGS_VALID_CALLSIGN
        | mavlink.ADSB_FLAGS_SIMULATED
        | _MOVING
    )
    return {
        "ICAO_address": traffic.icao,
        "callsign": traffic.callsign.encode("ascii", "replace")[:CALLSIGN_LENGTH],
        "lat": round(lat_deg * 1e7),
        "lon": round(lon_deg * 1e7),
        "altitude_type": mavlink.ADSB_ALTITUDE_TYPE_GEOMETRIC,
        "altitude": round(traffic.altitude_msl_m * 1000),
        "heading": round(compass_deg(traffic.heading_rad) * 100) % 36000,
        "hor_velocity": min(round(traffic.speed_mps * 100), 65534),
        "emitter_type": mavlink.ADSB_EMITTER_TYPE_UAV,
        "tslc": math.floor(traffic.age_s),
        "squawk": traffic.squawk,
        "flags": flags,
    }
