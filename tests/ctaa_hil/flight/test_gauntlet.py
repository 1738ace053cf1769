"""Whole flights, on both back ends."""

import math

import numpy as np
import pytest

from autopilot_bridge.geodesy import wrap_rad
from ctaa_hil import Law, load_mission
from ctaa_hil.airspace.polygon import room_m
from tests.support.bench import Bench, outcomes, spread_m
from tests.support.missions import transformed

pytestmark = pytest.mark.whole

CROSSWIND = {"wind": {"speed_mps": 6, "from_deg": 0}}


def flown(mission, backend, law=None, speedup=None):
    with Bench(mission, backend, speedup) as bench:
        return bench.fly(law)


def assert_good_start(bench, result):
    """By each aircraft's own telemetry, which the result's figures must agree with."""
    for spec, tap, said in zip(bench.mission.vehicles, bench.taps, result["vehicles"], strict=True):
        clock = bench.flight.context.clock
        start_boot_s = clock.start_s - clock.offsets_s[spec.sysid]
        at = min(tap.positions(), key=lambda each: abs(each.boot_s - start_boot_s))
        assert abs(at.boot_s - tap.at(bench.started_s).boot_s) < 0.35  # all start together
        off_m = math.dist(at[1:3], spec.start)
        off_deg = abs(math.degrees(wrap_rad(at.course_rad - spec.start_course_rad)))
        assert off_m < 30 and off_deg < 15
        slack_m = 0.15 * at.speed_mps  # the tap's clock moves in tenths
        assert said["start_error_m"] == pytest.approx(off_m, abs=slack_m)
        assert said["start_error_deg"] == pytest.approx(off_deg, abs=1)


def flown_from_a_good_start(mission, backend):
    with Bench(mission, backend) as bench:
        result = bench.fly()
        assert_good_start(bench, result)
        return result


@pytest.mark.parametrize("changes", [{}, CROSSWIND, {"guidance.channel": "heading"}], ids=str)
@pytest.mark.parametrize(("law", "outcome"), [("direct", "captured"), ("csbez", "goal")])
def test_one_plane(backend, changes, law, outcome):
    with Bench(load_mission("gauntlet-single", changes), backend) as bench:
        result = bench.fly(law)
        assert outcomes(result) == [outcome]
        assert_good_start(bench, result)
        flying = bench.tap.positions(bench.started_s)
        assert all(abs(position.height_m - 100) < 4 for position in flying)
        assert any(
            packet.name == "SET_ATTITUDE_TARGET" and time_s > bench.started_s
            for time_s, packet in bench.tap.sent
        ) != ("guidance.channel" in changes)
        ended_s = bench.fleet.time_s
        bench.run_for(60)
        assert bench.tap.state.mode == "LOITER"
        assert spread_m(bench.tap.positions(ended_s)) < 250


@pytest.mark.parametrize(
    ("name", "changes", "expected"),
    [
        ("gauntlet-team", {}, ["goal"] * 3),
        ("gauntlet-team", CROSSWIND, ["goal"] * 3),
        ("gauntlet-reactive", {}, ["goal", "captured", "captured"]),
    ],
)
def test_a_team_starts_together_and_stays_apart(backend, name, changes, expected):
    result = flown_from_a_good_start(load_mission(name, changes), backend)
    assert outcomes(result) == expected
    assert result["least_height_gap_m"] >= 20
    assert result["clock_skew_s"] <= 0.5


def test_a_copter_holds_its_speed_and_height_and_then_returns(backend):
    with Bench(load_mission("gauntlet-copter", {"after": "return"}), backend) as bench:
        assert outcomes(bench.fly()) == ["goal"]
        flying = bench.tap.positions(bench.started_s + 1)
        assert [position.speed_mps for position in flying] == pytest.approx([5] * len(flying), 0.1)
        assert all(abs(position.height_m - 30) < 1 for position in flying)
        assert bench.tap.state.mode == "RTL"


def test_a_team_of_copters(backend):
    second = {"name": "b", "sysid": 2, "start": [-125, 22], "goal": [125, 22], "altitude_m": 55}
    first = load_mission("gauntlet-copter").vehicles[0].model_dump()
    result = flown_from_a_good_start(
        load_mission("gauntlet-copter", {"vehicles": [first, second]}), backend
    )
    assert outcomes(result) == ["goal", "goal"]


@pytest.mark.parametrize("wind_from_deg", [0, 180])
def test_a_law_that_heads_out_is_kept_inside_the_fence(backend, wind_from_deg):
    class NorthEast(Law):
        def steer(self, situation):
            return self.turn_toward(0.9, situation)

    mission = load_mission("gauntlet-single", {"wind": {"speed_mps": 6, "from_deg": wind_from_deg}})
    with Bench(mission, backend) as bench:
        assert outcomes(bench.fly(NorthEast)) == ["timeout"]
        rooms_m = [room_m(*each[1:3], np.array(mission.fence)) for each in bench.tap.positions()]
        assert 0 < min(rooms_m) < 100


def test_the_course_rate_loop_makes_up_for_a_wrong_turn_gain(backend):
    class Circle(Law):
        def steer(self, situation):
            return situation.course_rad, 0.15

    changes = {"airframe.turn_gain": 1.0, "threats": [], "time_limit_s": 40}
    with Bench(load_mission("gauntlet-single", changes), backend) as bench:
        bench.fly(Circle)
        late = bench.tap.positions(bench.started_s + 25, bench.started_s + 39)
        assert np.mean([position.turn_rate_rps for position in late]) == pytest.approx(0.15, 0.03)


@pytest.mark.slow
def test_the_builtin_vehicle_repeats_exactly():
    faults = [{"kind": "loss", "fraction": 0.2}, {"kind": "delay", "delay_s": 0.1, "jitter_s": 0.2}]
    mission = load_mission("gauntlet-reactive", {"faults": faults})
    assert flown(mission, "builtin") == flown(mission, "builtin")


@pytest.mark.parametrize("name", ["gauntlet-single", "gauntlet-copter"])
def test_a_lossy_slow_and_noisy_link(backend, name):
    faults = [
        {"kind": "loss", "fraction": 0.2},
        {"kind": "delay", "delay_s": 0.2, "jitter_s": 0.05},
        {"kind": "corruption", "fraction": 0.02},
    ]
    result = flown_from_a_good_start(load_mission(name, {"faults": faults}), backend)
    assert outcomes(result) == ["goal"]


@pytest.mark.ardupilot
@pytest.mark.parametrize("moved", [False, True])
def test_the_builtin_plane_takes_as_long_as_arduplane(moved):
    far_north = {"origin": {"lat": 61.2, "lon": -149.9}}
    mission = load_mission("gauntlet-single")
    if moved:
        mission = transformed("gauntlet-single", 1.5, 130, 0.9, **far_north)
    ours, theirs = (flown(mission, each)["vehicles"][0] for each in ("builtin", "ardupilot"))
    print(f"time to goal: built-in {ours['time_s']} s, ArduPlane {theirs['time_s']} s")
    assert ours["outcome"] == theirs["outcome"] == "goal"
    assert ours["time_s"] == pytest.approx(theirs["time_s"], rel=0.1)


@pytest.mark.ardupilot
@pytest.mark.slow
def test_arduplane_flies_the_same_at_1x_and_10x():
    mission = load_mission("gauntlet-single")
    slow, fast = (flown(mission, "ardupilot", speedup=n)["vehicles"][0] for n in (1, 10))
    print(f"time to goal: {slow['time_s']} s at 1x, {fast['time_s']} s at 10x")
    assert slow["outcome"] == fast["outcome"] == "goal"
    assert slow["time_s"] == pytest.approx(fast["time_s"], rel=0.03)


@pytest.mark.parametrize("name", ["gauntlet-single", "gauntlet-copter"])
def test_predictive_flies_the_gauntlet(backend, name):
    with Bench(load_mission(name), backend) as bench:
        (vehicle,) = bench.fly("predictive")["vehicles"]
    print(vehicle)
    assert vehicle["outcome"] == "goal" and vehicle["in_zone_s"] < 3


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_a_team_lines_up_from_anywhere_on_its_circles_in_any_wind(seed):
    chance = np.random.default_rng(seed)
    changes = {
        "time_limit_s": 1,
        "wind": {"speed_mps": chance.uniform(0, 7), "from_deg": chance.uniform(0, 360)},
        "vehicles.1.altitude_m": chance.uniform(130, 200),
        "vehicles.2.altitude_m": chance.uniform(40, 70),
    }
    result = flown_from_a_good_start(load_mission("gauntlet-team", changes), "builtin")
    assert outcomes(result) == ["timeout"] * 3


def test_the_start_error_is_measured(backend):
    with Bench(load_mission("gauntlet-single", {"time_limit_s": 1}), backend) as bench:

        def push_aside():
            bench.flight.controllers[0].setpoints.lineup._start_m += 20j

        bench.at(-20, push_aside)
        (vehicle,) = bench.fly()["vehicles"]
        assert bench.tap.at(bench.started_s).north_m == pytest.approx(20, abs=3)
        assert vehicle["start_error_m"] == pytest.approx(20, abs=3)


def test_threat_noise_reaches_the_law():
    tracks = []
    for noise in ({}, {"position_m": 60}, {"heading_deg": 60}):
        with Bench(load_mission("gauntlet-single", {"threat_noise": noise}), "builtin") as bench:
            bench.fly()
            tracks.append(np.array([at[1:3] for at in bench.tap.positions(bench.started_s)[:400]]))
    assert all(np.abs(noisy - tracks[0]).max() > 3 for noisy in tracks[1:])


def test_connected_aircraft_take_off_highest_first(backend):
    with Bench(load_mission("gauntlet-team", {"time_limit_s": 1}), backend) as bench:
        bench.fly(takeoff_head_start_m=math.inf)
        primary, escort, decoy = bench.taps
        for lower, height_m, higher in ((primary, 100, [escort]), (decoy, 70, [primary, escort])):
            lifted_s = next(time_s for time_s, at in lower.track if at.height_m > 2)
            assert all(tap.at(lifted_s).height_m > height_m + 10 for tap in higher)


def test_the_role_passes_on_in_flight_when_the_primary_drops_out(backend):
    fault = {"kind": "low_battery", "vehicle": "primary", "start_s": 10}
    with Bench(
        load_mission("gauntlet-team", {"roles": "pass_on", "faults": [fault]}), backend
    ) as bench:
        result = bench.fly()
    (passing,) = [event for event in result["events"] if event["kind"] == "role"]
    assert result["primary_success"] and 10 < passing["time_s"] < 11.5
    heir = bench.taps[["primary", "escort", "decoy"].index(passing["vehicle"])]
    assert min(np.hypot(at.east_m - 500, at.north_m) for at in heir.positions(bench.started_s)) < 50


def ride(positions, limit_rps):
    """The fastest turn, over 0.5 s and in limits, and the reversals a minute through half of it."""
    times_s = np.array([each.boot_s for each in positions])
    courses_rad = np.unwrap([each.course_rad for each in positions])
    grid_s = np.arange(times_s[0], times_s[-1] - 0.5, 0.1)
    ends_rad = (np.interp(grid_s + shift_s, times_s, courses_rad) for shift_s in (0.5, 0))
    turns = np.subtract(*ends_rad) / 0.5 / limit_rps
    sides = np.sign(turns[np.abs(turns) > 0.5])
    return np.abs(turns).max(), np.count_nonzero(np.diff(sides)) * 60 / np.ptp(times_s)


@pytest.mark.parametrize("channel", ["bank", "heading"])
@pytest.mark.parametrize(
    ("law", "outcome"),
    [
        ("direct", "captured"),
        ("csbez", "goal"),
        ("csbez-literal", "captured"),
        ("predictive", "goal"),
    ],
)
def test_the_turn_limit_bounds_what_a_plane_flies(backend, channel, law, outcome):
    with Bench(load_mission("gauntlet-single", {"guidance.channel": channel}), backend) as bench:
        (vehicle,) = bench.fly(law)["vehicles"]
        limit_rps, end_s = bench.mission.airframe.max_turn_rate_rps, bench.tap.entered_s("LOITER")
        peak, reversals = ride(bench.tap.positions(bench.started_s, end_s), limit_rps)
        lining_up, _ = ride(
            bench.tap.positions(bench.tap.entered_s("GUIDED") + 5, end_s), limit_rps
        )
    print(
        f"ride | {backend} {channel} {law} | {peak:.2f} {lining_up:.2f} {reversals:.1f} | {vehicle}"
    )
    assert vehicle["outcome"] == outcome and vehicle["time_s"] < 60
    assert max(peak, lining_up) <= 1.25 and reversals <= 12


@pytest.mark.parametrize("is_noisy", [False, True])
def test_predictive_escapes_from_a_start_in_a_zone_within_the_turn_limit(backend, is_noisy):
    changes = {"threats.0.zone.range_m": 400, "guidance.track_filter": is_noisy}
    if is_noisy:
        changes["threat_noise"] = {"position_m": 20, "heading_deg": 10, "period_s": 1}
    with Bench(load_mission("gauntlet-sentries", changes), backend) as bench:
        (vehicle,) = bench.fly("predictive")["vehicles"]
        limit_rps, end_s = bench.mission.airframe.max_turn_rate_rps, bench.tap.entered_s("LOITER")
        peak, reversals = ride(bench.tap.positions(bench.started_s, end_s), limit_rps)
    print(f"ride | {backend} escape | {peak:.2f} {reversals:.1f}")
    assert vehicle["started_in_zone"] and vehicle["outcome"] == "goal"
    assert peak <= 1.25 and reversals <= 12


def test_a_quadplane_flies_from_a_vertical_take_off(backend):
    with Bench(load_mission("gauntlet-quadplane"), backend) as bench:
        result = bench.fly()
        assert outcomes(result) == ["goal"] and result["valid"]
        assert_good_start(bench, result)
        assert spread_m([at for at in bench.tap.positions() if at.height_m < 25]) < 10
