"""Tests name parameters as ArduPilot 4.6 does. This gives later builds the same settings."""

from functools import cache

from ctaa_hil.airframes import AIRFRAMES
from sitl.ardupilot.locate import find_binary

# The later name, and the later value for each of 4.6's.
_LATER = {
    "SIM_GPS_DISABLE": ("SIM_GPS1_ENABLE", lambda disabled: 1 - disabled),
    "SIM_GPS2_DISABLE": ("SIM_GPS2_ENABLE", lambda disabled: 1 - disabled),
    "SIM_GPS_GLITCH_X": ("SIM_GPS1_GLTCH_X", float),
    "SIM_GPS_GLITCH_Y": ("SIM_GPS1_GLTCH_Y", float),
    "SIM_GPS_NOISE": ("SIM_GPS1_NOISE", float),
    "SIM_ENGINE_FAIL": ("SIM_ENGINE_FAIL", lambda channel: 1 << channel),
    "SERIAL1_OPTIONS": ("MAV2_OPTIONS", {1 << 10: 1 << 1}.__getitem__),
    "ARMING_CHECK": ("ARMING_SKIPCHK", {0: -1, 1: 0}.__getitem__),
}


@cache
def _ardupilot_is_later():
    return b"SKIPCHK" in find_binary(AIRFRAMES["plane"].sitl_model.firmware).read_bytes()


def name_on(backend, name):
    is_renamed = name in _LATER and backend == "ardupilot" and _ardupilot_is_later()
    return _LATER[name][0] if is_renamed else name


def as_known_to(backend, parameters):
    known = dict(parameters)
    if backend == "ardupilot" and _ardupilot_is_later():
        for name in known.keys() & _LATER.keys():
            later_name, later_value = _LATER[name]
            known[later_name] = later_value(known.pop(name))
    return known
