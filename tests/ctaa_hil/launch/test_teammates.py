"""One aircraft that we did not start, with simulated teammates."""

import time

import pytest

from autopilot_bridge.logs.read import read_log
from autopilot_bridge.messages import mavlink
from ctaa_hil import BadInput, load_mission
from ctaa_hil.launch.fly import fly_and_record
from ctaa_hil.launch.request import FlyRequest
from ctaa_hil.launch.sortie import SortieRequest, fly_sortie
from ctaa_hil.replay.logs import ReplayOptions, replay
from ctaa_hil.report.summary import vehicle_table
from sitl.builtin.fleet import BuiltinFleet
from tests.support.bench import outcomes
from tests.support.field import Field
from tests.support.sorties import connected, story

pytestmark = pytest.mark.whole

MATES = ["escort", "decoy"]
TEAM = load_mission("gauntlet-team")


def stop_at_80_s(at):
    yield from at.until(lambda: at.fleet.time_s > 80)
    at.stop.set()


def assert_only_steered(at):
    """And never sent anything that was meant for another."""
    commands = {each.command for each in at.tap.fields_sent("COMMAND_LONG")}
    assert mavlink.MAV_CMD_COMPONENT_ARM_DISARM not in commands
    assert {packet.sysid for _, packet in at.tap.sent} == {1}


@pytest.mark.slow
def test_a_sortie_with_two_simulated_teammates(backend, tmp_path):
    """Its stock RTL height, and its climb through the decoy's, would be wrong among real ones."""
    with Field(TEAM.part_for("primary"), backend, tmp_path, {"RTL_ALTITUDE": 130}) as at:
        at.script(at.take_off_and_engage())
        with connected(at, tmp_path / "day", TEAM, simulate=MATES, backend=backend) as (ask, watch):
            sortie = fly_sortie(ask, SortieRequest(repeats=2), watch)
    assert [(number, is_valid) for number, _, is_valid in story(sortie)] == [(1, True), (2, True)]
    assert_only_steered(at)
    for run, timeline in zip(sortie.runs, replay([sortie.folder], ReplayOptions()), strict=True):
        assert run.result.clock_skew_s < 0.3 and outcomes(timeline.result) == outcomes(run.result)
        assert [each.simulated for each in run.result.vehicles] == [False, True, True]
        labels = ["primary", "escort (simulated)", "decoy (simulated)"]
        assert [row[0] for row in vehicle_table(timeline.result).rows] == labels
        assert [each.name for each in timeline.aircraft_series] == labels
    assert "escort (simulated)" in (sortie.runs[0].folder / "decisions.csv").read_text()
    (station := tmp_path / "station.tlog").write_bytes(b"".join(at.fleet.ground_station_log))
    if backend == "builtin":  # whose ground station has positions without asking
        partial = replay([station], ReplayOptions(TEAM))[0].result
        assert not partial.valid and "escort: not in the log" in partial.invalid_because
        assert len(replay([sortie.folder, station], ReplayOptions())) == 2


def test_they_start_at_the_real_fields_elevation(tmp_path):
    with Field(TEAM.part_for("primary"), "builtin", tmp_path, elevation_m=40) as at:
        at.script(stop_at_80_s(at))
        with connected(at, tmp_path / "run", TEAM, simulate=MATES, backend="builtin") as both:
            fly_and_record(*both)
    assert not at.tap.state.armed and at.tap.commanding() == []
    real, *mates = read_log(tmp_path / "run/flight.tlog").tracks
    for track in mates:
        last = track.samples[-1]
        assert last["height_m"] > 40 and last["altitude_msl_m"] - last["height_m"] == pytest.approx(
            40
        )
    assert real.samples[-1]["altitude_msl_m"] == pytest.approx(40)


@pytest.mark.parametrize("trouble", ["in its way", "crash"])
def test_the_real_aircraft_flies_on_whatever_they_do(tmp_path, trouble, monkeypatch):
    mission = load_mission("gauntlet-team", {"threats": []})
    with Field(mission.part_for("primary"), "builtin", tmp_path) as at:

        def make_trouble():
            yield from at.take_off_and_engage()
            yield from at.until(lambda: at.flight.context.clock.mission_s > 5)
            if trouble == "crash":
                at.fleet.advance = at.fleet.advance  # the real one's is kept
                monkeypatch.setattr(BuiltinFleet, "advance", lambda _: 1 / 0)
            while trouble == "in its way":
                at.flight.controllers[1].vehicle.state.position = at.tap.state.position
                at.flight.controllers[1].vehicle.handle = lambda *_: None
                yield

        at.script(make_trouble())
        flags = {"simulate": MATES, "backend": "builtin"}
        with connected(at, tmp_path / "run", mission, **flags) as both:
            flown = fly_and_record(*both)
    assert outcomes(flown.result)[:2] == ["goal", "aborted"] and not flown.result.valid
    assert bool(flown.warnings) == (trouble == "crash")
    assert at.tap.state.mode == "LOITER"


def test_a_real_aircraft_with_a_simulated_ones_sysid_is_left_alone(tmp_path):
    with Field(TEAM, "builtin", tmp_path) as at:  # all three are on our links
        at.script(stop_at_80_s(at))
        with connected(at, tmp_path / "run", TEAM, simulate=MATES, backend="builtin") as both:
            fly_and_record(*both)
    assert not any(tap.commanding() or tap.state.armed for tap in at.taps)
    assert not any(packet.sysid != 1 for tap in at.taps for _, packet in tap.sent)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ({"simulate": ["escort"]}, "needs --connect"),
        ({"simulate": ["scout"], "connect": ["udpin:0"]}, "Choose from primary, escort, decoy"),
        ({"simulate": ["primary", *MATES], "connect": ["udpin:0"]}, "the whole team"),
        ({"simulate": MATES, "connect": ["udpin:0"], "only": "primary"}, "cannot go with --as"),
    ],
)
def test_flags_that_do_not_fit(flags, words):
    with pytest.raises(BadInput, match=words):
        fly_and_record(FlyRequest(TEAM, **flags))


@pytest.mark.slow
@pytest.mark.ardupilot
@pytest.mark.timeout(600)
def test_in_real_time_from_the_command_line(cli, tmp_path):
    with Field(TEAM.part_for("primary"), "ardupilot", tmp_path) as at:
        at.script(at.take_off_and_engage())
        zero_s, play = time.monotonic() - at.fleet.time_s, at.each_step
        at.each_step = lambda: (
            play() or time.sleep(max(zero_s + at.fleet.time_s - time.monotonic(), 0))
        )
        mates = [word for name in MATES for word in ("--simulate", name)]
        process = cli.start("fly", "gauntlet-team", *at.listen(), *mates, "--json")
        while process.poll() is None:
            at.run_for(1)
    result = process.finish(0).json
    print(
        outcomes(result), result["clock_skew_s"], [v["start_error_m"] for v in result["vehicles"]]
    )
    assert result["valid"] and "decoy (simulated): " in process.err
    assert_only_steered(at)
