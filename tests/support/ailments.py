"""Faults of a sensor, the link, the computer, the air or the airframe. Each is a `Bench` script."""

import math
from dataclasses import replace

from autopilot_bridge.commands import Command
from autopilot_bridge.messages import mavlink
from sitl.faults import Fault

SLOW_ROLL = {"RLL2SRV_TCONST": 1, "RLL2SRV_RMAX": 15, "RLL_RATE_P": 0.08, "RLL_RATE_I": 0.03}
SLOW_ROLL |= {"RLL_RATE_FF": 0.12, "SERVO1_TRIM": 1560}
MOTOR_FAILS = {"SIM_ENGINE_FAIL": 2, "SIM_ENGINE_MUL": 0}


def setting(at, **parameters):
    for name, value in parameters.items():
        at.set_parameter(name, value)
    yield


def gps_off_by(at, error_m):
    """`error_m` is east + j north."""
    frame = at.mission.frame
    lat_deg, lon_deg = frame.to_global(error_m.real, error_m.imag)
    yield from setting(
        at, SIM_GPS_GLITCH_X=lat_deg - frame.lat_deg, SIM_GPS_GLITCH_Y=lon_deg - frame.lon_deg
    )


def gps_jump(at, error_m, lasts_s=math.inf):
    yield from gps_off_by(at, error_m)
    yield from at.wait(lasts_s)
    yield from gps_off_by(at, 0j)


def gps_drift(at, drift_mps):
    from_s = at.fleet.time_s
    while True:
        yield from gps_off_by(at, drift_mps * (at.fleet.time_s - from_s))
        yield from at.wait(0.2)


def pitot_reading(at, share):
    """The pitot reads this share of the truth."""
    yield from setting(at, SIM_ARSPD_RATIO=1.99 / share**2)


def freeze(at, frozen_s):
    """The aircraft flies on, and our process does not run."""
    end_s = at.fleet.time_s + frozen_s
    while at.fleet.time_s < end_s:
        at.fleet.advance()
    yield


def stutter(at, frozen_s, period_s, times=1000):
    for _ in range(times):
        yield from freeze(at, frozen_s)
        yield from at.wait(period_s - frozen_s)


def full_radio(at, free_percent=15):
    """A radio that reports its buffer, so that the autopilot slows every stream."""
    while True:
        at.fleet.relays[1].injector.send(("RADIO_STATUS", {"txbuf": free_percent}))
        yield from at.wait(1)


def link_fault(at, kind, lasts_s=math.inf, **sizes):
    relay, fault = at.fleet.relays[1], Fault(kind, **sizes)
    relay.setup = replace(relay.setup, faults=(fault,))
    yield from at.wait(lasts_s)
    relay.setup = replace(relay.setup, faults=())


def deaf_autopilot(at, lasts_s=math.inf):
    """We hear it, and it does not hear us."""
    pipe = at.fleet.relays[1]._up
    put, pipe.put = pipe.put, lambda *_: None
    at.tap.deaf_s = (at.fleet.time_s, at.fleet.time_s + lasts_s)
    yield from at.wait(lasts_s)
    pipe.put = put


def wind(at, speed_mps, from_deg):
    yield from link_fault(at, "wind", speed_mps=speed_mps, from_deg=from_deg)


def move_home(at, rise_m):
    place = (*at.tap.state.home_deg, at.tap.state.recent_homes_msl_m[-1] + rise_m)
    name, fields = Command(mavlink.MAV_CMD_DO_SET_HOME, (0,), place).message(1, 1)
    at.fleet.relays[1].injector.send((name, fields | {"frame": mavlink.MAV_FRAME_GLOBAL}))
    yield


def watch_truth(at):
    at.tap.watch_truth()
    yield


def after(at, done, steps, wait_s=0.0):
    yield from at.until(done)
    yield from at.wait(wait_s)
    yield from steps


def is_engaged(at):
    return lambda: any(each.in_play for each in at.flight.controllers)


def has_started(at):
    return lambda: at.flight.context.scorer.has_begun
