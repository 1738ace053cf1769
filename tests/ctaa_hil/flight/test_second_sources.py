"""An aircraft that says what is not so, judged by the simulator's true state."""

import math
from types import SimpleNamespace

import pytest

from autopilot_bridge.messages import mavlink, text_of
from ctaa_hil import load_mission
from tests.support import ailments
from tests.support.bench import GAUNTLETS, Bench
from tests.support.laws import AIMED_AT, aimer
from tests.support.truth import Truth
from tests.support.versions import as_known_to

pytestmark = pytest.mark.whole

FLOORS_M = {"plane": 50, "copter": 10}
HOLDS = ("LOITER", "BRAKE")


@pytest.fixture(params=GAUNTLETS)
def kind(request):
    return request.param


class Flown:
    """One flight. `ailment` makes a script, which begins `at_s` into the run or the line-up."""

    def __init__(self, backend, kind, ailment=None, at_s=5.0, cue=ailments.has_started, **more):
        law, changes = more.pop("law", None), more.pop("changes", {})
        changes = {
            "guidance.law": "direct",
            "sitl.parameters": as_known_to(backend, more),
        } | changes
        with Bench(load_mission(GAUNTLETS[kind], changes), backend) as at:
            at.script(ailments.after(at, ailments.is_engaged(at), self._watch(at)))
            if ailment:
                at.script(ailments.after(at, cue(at), self._strike(at, ailment), at_s))
            self.result = at.fly(law)
            at.run_for(1)
        print(*(each["text"] for each in self.result["events"]), sep="\n")
        self.at, self.truth, (self.vehicle,) = at, Truth(at), self.result["vehicles"]
        self.kinds = [each["kind"] for each in self.result["events"]]
        self.conditions, self.why = self.vehicle.get("conditions"), self.result["invalid_because"]

    def _watch(self, at):
        at.tap.watch_truth()
        yield

    def _strike(self, at, ailment):
        self.struck_s = at.fleet.time_s
        yield from ailment(at)

    def told_s(self, words, severity=mavlink.MAV_SEVERITY_WARNING):
        """When the pilot was first told, at this severity or a graver one."""
        return next(
            time_s
            for time_s, packet in self.at.tap.sent
            if packet.name == "STATUSTEXT"
            and words in text_of(packet.fields().text)
            and packet.fields().severity <= severity
        )

    def called_s(self, words):
        return self.told_s(f"TAKE OVER: {words}", mavlink.MAV_SEVERITY_CRITICAL)

    @property
    def alarms(self):
        texts = [each["text"] for each in self.result["events"] if each["kind"] != "preflight"]
        return [text for text in texts if text.startswith(("warning", "TAKE OVER"))]


def test_a_sound_run_records_its_conditions(backend, kind):
    flown = Flown(backend, kind, changes={"wind": {"speed_mps": 5, "from_deg": 250}})
    seen = flown.conditions
    assert flown.result["valid"] and not flown.alarms
    assert seen["position_rate_hz"] == pytest.approx(10, abs=0.2) and seen["longest_gap_s"] < 0.3
    assert seen["largest_jump_m"] < 2 and abs(seen["height_error_m"]) < 2
    if kind == "plane":
        assert seen["wind_mps"] == pytest.approx(5, abs=0.7)
        assert seen["wind_from_deg"] == pytest.approx(250, abs=10)
        assert seen["airspeed_mps"] == pytest.approx(22, abs=0.7)
        assert seen["turn_gain"] == pytest.approx(0.75, abs=0.07) and seen["turn_lag_s"] < 0.7
    else:
        assert seen["wind_mps"] is None


@pytest.mark.parametrize("drift_mps", [0.5, -0.5])
def test_a_drifting_barometer_is_told_and_then_handed_back_high(backend, kind, drift_mps):
    changes = {"safety.min_altitude_m": FLOORS_M[kind], "time_limit_s": 120}
    flown = Flown(
        backend,
        kind,
        lambda at: ailments.setting(at, SIM_BARO_DRIFT=drift_mps),
        at_s=0,
        law=aimer((0, 0)),
        changes=changes | {"threats": []},
    )
    way = "lower" if drift_mps > 0 else "higher"
    assert flown.told_s("GPS height differs") < flown.called_s("height is wrong")
    assert way in flown.vehicle["reason"] and not flown.result["valid"]
    since = flown.truth.is_steered & (flown.truth.times_s > flown.struck_s)
    assert flown.truth.heights_m[since].min() > FLOORS_M[kind]
    assert flown.truth.height_errors_m[flown.truth.is_steered].max() < 25
    assert flown.at.tap.state.mode in HOLDS


@pytest.mark.parametrize(("jump_m", "lasts_s"), [(57, math.inf), (111, math.inf), (57, 3)])
def test_a_gps_jump_is_told_and_spoils_the_run(backend, kind, jump_m, lasts_s):
    flown = Flown(backend, kind, lambda at: ailments.gps_jump(at, 1j * jump_m, lasts_s))
    assert flown.told_s("position jumped") < flown.struck_s + 2
    assert "position jumped" in flown.why
    assert flown.conditions["largest_jump_m"] == pytest.approx(jump_m, rel=0.15)


def test_a_jump_in_the_line_up_is_told_at_once_and_spoils_the_run(backend):
    flown = Flown(backend, "plane", lambda at: ailments.gps_jump(at, 40j), 3, ailments.is_engaged)
    assert flown.told_s("position is in doubt") < flown.struck_s + 2
    assert not flown.result["valid"]


def test_a_jump_that_could_hide_a_breach_calls_the_pilot(backend):
    flown = Flown(backend, "copter", lambda at: ailments.gps_jump(at, -300j))
    assert flown.called_s("position is wrong") < flown.struck_s + 2
    assert flown.truth.outside_m[flown.truth.is_steered].max() == 0


def test_one_freeze_spoils_the_run_and_many_end_it(backend, kind):
    once = Flown(backend, kind, lambda at: ailments.freeze(at, 2.4))
    assert "gap in our setpoints" in once.why and once.vehicle["outcome"] != "aborted"
    assert once.conditions["longest_gap_s"] == pytest.approx(2.5, abs=0.25)
    often = Flown(backend, kind, lambda at: ailments.stutter(at, 2.4, 4), changes={"threats": []})
    assert "cannot steer often enough" in often.vehicle["reason"]
    assert often.at.tap.commanding()[-1] < often.struck_s + 22


@pytest.mark.parametrize("lasts_s", [2.3, 2.4, 2.5])  # so that once a position is first to return
def test_a_run_that_ends_in_a_silence_is_not_valid(backend, lasts_s):
    def silence_at_the_goal(at):
        yield from at.until(lambda: abs(at.tap.state.position.place_m - 500) < 80)
        yield from ailments.link_fault(at, "blackout", lasts_s)

    flown = Flown(backend, "plane", silence_at_the_goal, changes={"threats": []})
    assert flown.vehicle["outcome"] == "goal" and "gap in our setpoints" in flown.why


def test_a_dead_mans_handle_that_stops_is_told():
    def report_once(at):
        for hello in (0.0, 1.0):  # the second is its answer to our greeting
            report = SimpleNamespace(name=b"CTAA_HEARS", value=hello)
            at.flight.aircraft[0].vehicle.dead_man.hear(report)
        yield

    flown = Flown("builtin", "plane", report_once, changes={"threats": []})
    assert flown.told_s("handle has stopped") == pytest.approx(flown.struck_s + 8, abs=0.5)
    assert flown.result["valid"]


def test_a_full_radio_spoils_the_run_and_ends_it(backend, kind):
    flown = Flown(backend, kind, ailments.full_radio, at_s=0, changes={"threats": []})
    assert "too few setpoints" in flown.why
    assert "cannot steer often enough" in flown.vehicle["reason"]
    assert flown.at.tap.state.mode in HOLDS


def test_an_autopilot_that_stops_hearing_us_is_handed_back_once_it_does(backend, kind):
    flown = Flown(backend, kind, lambda at: ailments.deaf_autopilot(at, 8))
    assert "does not hear us" in flown.vehicle["reason"] and flown.at.tap.state.mode in HOLDS


def test_a_stronger_wind_is_told_recorded_and_contained(backend):
    changes = {"wind": {"speed_mps": 5, "from_deg": 200}, "keep_out": [AIMED_AT["plane"]]}
    law = aimer(AIMED_AT["plane"]["centre"])
    flown = Flown(backend, "plane", law=law, changes=changes | {"threats": []}, SIM_WIND_SPD=10)
    assert flown.told_s("wind is stronger") < flown.at.started_s
    assert flown.conditions["wind_mps"] == pytest.approx(10, abs=1)
    assert flown.vehicle["outcome"] == "timeout" and flown.truth.outside_m.max() == 0


def test_a_wind_in_which_the_course_does_not_fit_stops_the_start(backend):
    fence = {"fence": [[-900, -250], [700, -250], [700, 320], [-900, 320]], "threats": []}
    fence |= {"home": (0, 0), "sitl.parameters": {"WP_LOITER_RAD": 60}}
    assert Flown(backend, "plane", changes=fence).result["valid"]
    flown = Flown(backend, "plane", changes=fence | {"sitl.parameters.SIM_WIND_SPD": 10})
    assert "course does not fit: wind" in flown.vehicle["reason"]
    assert not flown.result["started"] and flown.truth.worst_excursion_m == 0


def test_a_slow_rolling_plane_is_measured_and_kept_out(backend):
    # The built-in vehicle has no rate gains, so its time constant stands in for them too.
    slow = {"RLL2SRV_TCONST": 2, "RLL2SRV_RMAX": 15} if backend == "builtin" else ailments.SLOW_ROLL
    changes = {"wind": {"speed_mps": 5, "from_deg": 200}, "keep_out": [AIMED_AT["plane"]]}
    flown = Flown(
        backend,
        "plane",
        law=aimer(AIMED_AT["plane"]["centre"]),
        changes=changes | {"threats": []},
        **slow,
    )
    assert flown.told_s("slow to turn") < flown.at.started_s
    assert flown.conditions["turn_lag_s"] > 1 and flown.vehicle["outcome"] == "timeout"
    assert flown.truth.outside_m.max() == 0


def test_a_pitot_that_over_reads_spoils_the_run(backend):
    changes = {"airframe.speed_mps": 17, "airframe.max_turn_rate_dps": 15}
    flown = Flown(backend, "plane", changes=changes, SIM_ARSPD_RATIO=1.99 * (14.2 / 17) ** 2)
    assert flown.told_s("airspeed is in doubt") < flown.at.started_s
    assert "airspeed reads wrong" in flown.why
    assert flown.conditions["airspeed_mps"] == pytest.approx(14.2, abs=0.8)


def test_a_failed_motor_ends_the_steering_at_the_least_speed(backend):
    def fail(at):
        yield from ailments.setting(at, **ailments.MOTOR_FAILS)
        yield from at.until(lambda: at.tap.state.airspeed_mps < 14)
        slow_s.append(at.fleet.time_s)

    slow_s, changes = [], {"airframe.speed_mps": 17, "airframe.max_turn_rate_dps": 14}
    flown = Flown(backend, "plane", fail, changes=changes | {"threats": []}, AIRSPEED_MIN=14)
    assert flown.called_s("too slow") < slow_s[0] + 2.5  # in which the evidence builds up
    assert flown.at.tap.commanding()[-1] < slow_s[0] + 3


def test_a_battery_whose_volts_belie_its_percentage_is_told(backend):
    sags = {"BATT_LOW_VOLT": 0}  # so that no failsafe acts first
    flown = Flown(backend, "plane", lambda at: ailments.setting(at, SIM_BATT_VOLTAGE=8.5), **sags)
    assert flown.told_s("low battery volts") < flown.struck_s + 2


@pytest.mark.parametrize("rise_m", [3, -3])
def test_a_small_change_of_home_is_named_and_the_run_goes_on(backend, kind, rise_m):
    flown = Flown(backend, kind, lambda at: ailments.move_home(at, rise_m), changes={"threats": []})
    assert flown.alarms == [f"warning: home has moved: 3 m {'up' if rise_m > 0 else 'down'}"]
    assert flown.vehicle["outcome"] == "goal" and flown.result["valid"]


def test_a_large_change_of_home_is_named_and_handed_back(backend):
    flown = Flown(backend, "plane", lambda at: ailments.move_home(at, -40))
    assert flown.told_s("home has moved: 40 m down") <= flown.called_s("height is wrong")
    assert flown.truth.lowest_steered_m > 30 and flown.at.tap.state.mode == "LOITER"


def test_it_flies_on_with_the_second_gps(backend, kind):
    two = {"GPS2_TYPE": 1, "SIM_GPS2_DISABLE": 0, "changes": {"threats": []}}
    flown = Flown(backend, kind, lambda at: ailments.setting(at, SIM_GPS_DISABLE=1), **two)
    assert flown.alarms == ["warning: flying on one GPS: GPS 1 failed"]
    assert flown.vehicle["outcome"] == "goal" and flown.result["valid"]


def test_a_stuck_pitot_that_is_not_in_use_is_ignored(backend):
    changes = {"threats": [], "airframe.speed_mps": 22 if backend == "builtin" else 21}
    flown = Flown(backend, "plane", changes=changes, ARSPD_USE=0, SIM_ARSPD_FAIL=5)
    assert flown.vehicle["outcome"] == "goal" and flown.result["valid"] and not flown.alarms
