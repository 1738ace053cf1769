"""Gives the built-in vehicle the commands of a recorded ArduPilot flight, and compares."""

from functools import cache

import numpy as np
import pytest

from autopilot_bridge.codec import Parser
from autopilot_bridge.geodesy import LocalFrame
from autopilot_bridge.state import READERS, Position, VehicleState
from ctaa_hil.airframes import AIRFRAMES
from sitl.builtin.autopilot import Autopilot
from sitl.plan import SimulatedVehicle
from tests.support.logs import recorded_packets

HOME = (-35.363261, 149.16523)


class Listener:
    def __init__(self):
        self.state, self.rows, self.results = VehicleState(LocalFrame(*HOME)), {}, []

    def hear(self, packet):
        if packet.name in READERS:
            self.state.update(packet.name, packet.fields())
        elif packet.name == "COMMAND_ACK" and packet.fields().command != 511:
            self.results.append(packet.fields()[:2])
        if self.state.position:
            self.rows[self.state.position.boot_s] = self.state.position

    def series(self, name, from_s, to_s):
        columns = dict(zip(Position._fields, np.array(list(self.rows.values())).T, strict=True))
        columns["course_rad"] = np.unwrap(columns["course_rad"])
        return np.interp(np.arange(from_s, to_s, 0.1), columns["boot_s"], columns[name])

    def turned_deg(self, from_s, to_s):
        course_rad = self.series("course_rad", from_s, to_s)
        return np.degrees(course_rad - course_rad[0])


@cache
def both(kind):
    real, ours = Listener(), Listener()
    autopilot = Autopilot(SimulatedVehicle(1, AIRFRAMES[kind].sitl_model, *HOME, 90), 1_800_000_000)
    for packet in recorded_packets(f"{kind}_steps"):
        if packet.component == 1:
            real.hear(packet)
        else:
            autopilot.hear(packet.frame)
        while autopilot.boot_ms < round((real.state.boot_s or 0) * 10) * 100:
            autopilot.step()
        for answer in Parser().feed(b"".join(autopilot.take_output())):
            ours.hear(answer)
    return real, ours


@pytest.mark.parametrize("kind", ["plane", "copter"])
def test_it_accepts_and_refuses_the_same_commands(kind):
    real, ours = both(kind)
    assert ours.results == real.results


@pytest.mark.parametrize("step_s", [60.3, 83.4, 106.4, 129.4])
def test_the_plane_turns_alike_into_and_out_of_a_bank(step_s):
    real, ours = (each.turned_deg(step_s, step_s + 22) for each in both("plane"))
    assert np.abs(ours - real).max() < 6
    assert ours[-1] == pytest.approx(real[-1], rel=0.02)


def test_the_plane_climbs_and_cruises_alike():
    real, ours = both("plane")
    assert ours.series("speed_mps", 60, 150).mean() == pytest.approx(
        real.series("speed_mps", 60, 150).mean(), 0.01
    )
    reached = [np.argmax(each.series("height_m", 23, 60) > 80) / 10 for each in (real, ours)]
    assert reached[1] == pytest.approx(reached[0], abs=4)


def test_a_bank_expires_and_the_plane_circles_near_where_it_entered_guided():
    for each in both("plane"):
        place_m = each.series("east_m", 152.4, 262) + 1j * each.series("north_m", 152.4, 262)
        assert np.abs(place_m - place_m[0]).max() > 450
        assert 80 < np.abs(place_m[-300:] - place_m[0]).mean() < 115


def test_a_heading_is_taken_up_alike_and_never_expires():
    real, ours = (each.turned_deg(277.4, 387) for each in both("plane"))
    # Each starts from its own course, so compare how the last 20 degrees are closed.
    closing = [
        (np.argmax(abs(e - e[-1]) < 3) - np.argmax(abs(e - e[-1]) < 20)) for e in (real, ours)
    ]
    assert closing[1] == pytest.approx(closing[0], rel=0.2)
    assert np.ptp(ours[300:]) < 1 and np.ptp(real[300:]) < 1


def test_the_copter_climbs_turns_and_stops_alike():
    real, ours = both("copter")
    for name, limit in (("height_m", 1.5), ("speed_mps", 1.0)):
        assert np.abs(ours.series(name, 43, 143) - real.series(name, 43, 143)).max() < limit
    assert np.abs(ours.turned_deg(63, 125) - real.turned_deg(63, 125)).max() < 4
    rolled_m = [each.series("speed_mps", 123.9, 140).sum() / 10 for each in (real, ours)]
    assert rolled_m[1] == pytest.approx(rolled_m[0], rel=0.1)
