"""An aircraft that does not follow is noticed within 15 s, and one that does is left alone."""

import math
from types import SimpleNamespace

import pytest

from autopilot_bridge.drivers.base import Setpoint
from autopilot_bridge.state import Position
from ctaa_hil import load_mission
from ctaa_hil.estimation.sensors import SecondSources, SensorChecks
from ctaa_hil.flight.monitors.marks import ValidityMonitor
from ctaa_hil.flight.watching.following import Following
from ctaa_hil.run.conditions_meter import ConditionsMeter
from ctaa_hil.run.events import Event
from tests.support.profiles import sound_aircraft, steered

ENVELOPE = load_mission("gauntlet-single", {"airframe.turn_lag_s": 0.5}).envelope(0)
LIMIT_RPS = ENVELOPE.max_turn_rate_rps


def driver_of(asked=None, rc_us=(), **status):
    profile = sound_aircraft("plane", rc_us=rc_us, **{"rc_seen": True} | status)
    return SimpleNamespace(
        envelope=ENVELOPE,
        asked=asked or Setpoint(0.0, 22.0),
        overriding_sticks=lambda: ("RCMAP_ROLL", "RCMAP_PITCH"),
        vehicle=SimpleNamespace(state=profile.status, profile=profile, delay_s=0.0),
    )


def flight(motion, sensors):
    """The pitot reads the ground speed."""
    for time_s in (tick / 10 for tick in range(400)):
        at = Position(time_s + 50, 22 * time_s, 0, 100, 600, 0, 22, 0, 0)._replace(**motion(time_s))
        sensors.update(
            at._replace(speed_mps=22), SecondSources(None, at.speed_mps, None, False, True)
        )
        yield at


@pytest.mark.parametrize(
    ("motion", "asked", "complaint", "at_s"),
    [
        (lambda s: {"speed_mps": 14}, None, "speed 14 m/s for 22", 8),
        (lambda s: {"speed_mps": 30}, None, "speed 30 m/s for 22", 8),
        (lambda s: {"speed_mps": 29}, None, "", None),
        (lambda s: {"speed_mps": max(42 - s, 22)}, None, "", None),
        (lambda s: {"speed_mps": max(34 - 4 * s, 30)}, None, "speed 30 m/s for 22", 10),
        (lambda s: {"speed_mps": 32 + 1.5 * math.sin(s)}, None, "speed 33 m/s for 22", 8),
        (lambda s: {"speed_mps": max(14 - s, 6)}, None, "speed 6 m/s for 22", 8),
        (lambda s: {"speed_mps": 14 if s % 12 < 7 else 22}, None, "", None),
        (lambda s: {"speed_mps": 14 if s % 4 < 3 else 22}, None, "speed 14 m/s for 22", 10),
        (lambda s: {"turn_rate_rps": 0.6 * LIMIT_RPS}, None, "turn -9 deg/s for -0", 9.8),
        (lambda s: {"turn_rate_rps": 0.45 * LIMIT_RPS}, None, "", None),
        (lambda s: {"turn_rate_rps": 0.7 * LIMIT_RPS * math.sin(4 * s)}, None, "", None),
        (lambda s: {"turn_rate_rps": 3 * LIMIT_RPS * math.sin(2 * s)}, None, "", None),
        (lambda s: {}, Setpoint(-LIMIT_RPS, 22), "turn -0 deg/s for 15", 9.2),
        (lambda s: {"turn_rate_rps": LIMIT_RPS}, Setpoint(LIMIT_RPS, 22), "", None),
        (lambda s: {"turn_rate_rps": 1}, Setpoint(0, 22, 1.0, direct=True), "", None),
        (lambda s: {"turn_rate_rps": 1, "speed_mps": 5}, Setpoint(0, 5), "", None),
        (lambda s: {"height_m": 88}, None, "height 88 m for 100", 8),
        (lambda s: {"height_m": 90}, None, "", None),
        (lambda s: {"height_m": 50, "climb_mps": 0.3}, None, "", None),
        (lambda s: {"height_m": 50, "climb_mps": 0.15}, None, "height 50 m for 100", 8),
        (lambda s: {"height_m": 150, "climb_mps": -0.3}, None, "", None),
        (lambda s: {"height_m": 150, "climb_mps": 1}, None, "height 150 m for 100", 8),
    ],
)
def test_a_turn_speed_or_height_that_stays_far(motion, asked, complaint, at_s):
    monitor = Following(driver_of(asked), sensors := SensorChecks(hovers=False))
    found = (
        at.boot_s - 50 for at in flight(motion, sensors) if monitor.update(at) or monitor.complaint
    )
    assert next(found, None) == (at_s and pytest.approx(at_s, abs=0.25))
    assert Event.NOT_FOLLOWING.described(monitor.complaint).partition(": ")[2] == complaint


def test_a_silence_does_not_count_as_time_spent_far():
    monitor = Following(driver_of(), sensors := SensorChecks(hovers=False))
    for at in list(flight(lambda s: {"speed_mps": 5}, sensors))[::90]:
        monitor.update(at)
    assert monitor.complaint == {}


@pytest.mark.parametrize(
    ("motion", "setup", "flaw"),
    [
        (lambda s: {"speed_mps": 24.1}, {}, ""),
        (lambda s: {"speed_mps": 19.7}, {}, "speed is not held: 19.7 m/s for 22"),
        (lambda s: {"speed_mps": 28 if s < 2 else 22}, {}, ""),
        (lambda s: {"speed_mps": 28 if s > 30 else 22}, {}, "speed is not held: 24.2 m/s for 22"),
        (lambda s: {"height_m": 86}, {}, ""),
        (lambda s: {"height_m": 84}, {}, "height is not held: 84 m for 100"),
        (lambda s: {}, {"rc_us": (1560, 1440, 2000)}, ""),
        (lambda s: {}, {"rc_us": (1561, 1500)}, "the sticks override us: roll"),
        (lambda s: {}, {"rc_us": (0, 1439)}, "the sticks override us: pitch"),
        (lambda s: {}, {"rc_us": (900, 900), "rc_lost": True}, ""),
        (lambda s: {}, {"rc_us": (900, 900), "rc_seen": False}, ""),
    ],
)
def test_a_run_is_marked(motion, setup, flaw):
    flown = steered(meter=ConditionsMeter())
    flown.aircraft.driver = driver_of(**setup)
    monitor, sensors = ValidityMonitor(flown), flown.aircraft.instruments.sensors
    marks = next(filter(None, map(monitor.check, flight(motion, sensors))), {})
    assert [event.described(figures) for event, figures in marks.items()] == [flaw] * bool(flaw)
