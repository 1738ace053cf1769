import pytest

from autopilot_bridge.firmware import mode_number
from ctaa_hil import BadInput, load_mission
from ctaa_hil.mission.formats.card import planned_runs
from tests.support.processes import ROOT


def planned(tmp_path, runs, name="gauntlet-single", laws=(), hands_back=False, head="version: 1"):
    (path := tmp_path / "card.yaml").write_text(f"{head}\nruns:\n{runs}\n")
    return planned_runs(load_mission(name, {"wind.from_deg": 90}), laws, None, path, hands_back)


def listed(runs):
    return [(each.mission.guidance.law, each.mission.seed, each.is_changed) for each in runs]


def test_laws_take_turns_and_each_repeat_has_the_next_seed():
    runs = planned_runs(load_mission("gauntlet-single"), ["direct", "csbez"], 2, None, False)
    assert listed(runs) == [(law, seed, False) for seed in (0, 1) for law in ("direct", "csbez")]


def test_the_example_card():
    runs = planned_runs(
        load_mission("gauntlet-single"), [], None, ROOT / "examples/card.yaml", False
    )
    once = [("csbez", 0, False), ("predictive", 0, False), ("csbez", 10, True)]
    assert listed(runs) == once + [(law, seed + 1, other) for law, seed, other in once]
    assert (runs[2].name, runs[2].mission.threat_noise.position_m) == ("noisy tracks", 60)


def test_a_run_with_no_law_is_flown_with_each_that_is_given(tmp_path):
    runs = planned(
        tmp_path, "- set: {wind: {speed_mps: 4}}\n- law: CSBEZ", laws=["direct", "predictive"]
    )
    assert [law for law, *_ in listed(runs)] == ["direct", "predictive", "csbez"]
    assert (runs[0].mission.wind.speed_mps, runs[0].mission.wind.from_deg) == (4, 90)


@pytest.mark.parametrize(
    ("runs", "words"),
    [
        (
            "- {lw: direct}\n- {sed: 2}",
            r"(?s)line 3: runs\[0\].lw: .*mean law.*line 4: .*mean seed",
        ),
        ("- {law: 'evil.py:Law'}", "leave this out and give --law"),
        ("- set: {wind.sped_mps: 3}", r"line 3: runs\[0\].set: .*Did you mean speed_mps"),
        ("- set: {origin.lat: -35.4}", "origin.lat cannot change in the air"),
        ("- set: {wind: {temperature_c: 40}}", "wind.temperature_c cannot change in the air"),
        ("- {calibrate: true, law: direct}", r"line 3: runs\[0\].calibrate: .*flies no law"),
        ("- set: {vehicles.0.sysid: 9}", "the team cannot change"),
        ("- set: {guidance.law: csbez}", "name the law with `law:`"),
        ("- set: {study.random_phase: true}", "only a study reads"),
        ("- law: csbz\n- set: {wind.sped_mps: 3}\n- law: drect", "(?s)line 3.*line 4.*line 5"),
        ("  []", "at least 1 item"),
    ],
)
def test_a_mistake_is_named_with_its_line(tmp_path, runs, words):
    with pytest.raises(BadInput, match=words):
        planned(tmp_path, runs)


@pytest.mark.parametrize(
    ("head", "words"),
    [("version: 2", "newer ctaa-hil"), ("version: 1\nrepeats: 501", "1,002 runs")],
)
def test_a_later_card_and_an_endless_one_are_refused(tmp_path, head, words):
    with pytest.raises(BadInput, match=words):
        planned(tmp_path, "- {}\n- {}", head=head)


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("gauntlet-single", "guidance.channel: heading"),
        ("gauntlet-team", "vehicles.decoy.altitude_m: 160"),
        ("gauntlet-single", "keep_out: [{centre: [500, 0], radius_m: 9}], vehicles.0.goal: [0, 0]"),
        ("gauntlet-single", "safety.max_altitude_m: 80, vehicles.0.altitude_m: 60"),
    ],
)
def test_what_is_unsafe_to_change_in_guided_needs_a_hand_back(tmp_path, name, change):
    runs = f"- {{}}\n- set: {{{change}}}"
    with pytest.raises(BadInput, match="Add --hand-back"):
        planned(tmp_path, runs, name)
    assert len(planned(tmp_path, runs, name, hands_back=True)) == 2


def test_a_law_that_no_run_would_fly_is_refused(tmp_path):
    with pytest.raises(BadInput, match="--law would change nothing"):
        planned(tmp_path, "- law: direct", laws=["predictive"])


@pytest.mark.parametrize("mode", ["FBWA", "FLY_BY_WIRE_A"])
def test_a_pilots_mode_may_have_a_ground_stations_name(tmp_path, mode):
    (run,) = planned(tmp_path, f"- set: {{faults: [{{kind: pilot, mode: {mode}, start_s: 4}}]}}")
    assert mode_number("plane", run.mission.faults[0].mode) == 5


def test_two_laws_of_one_name_are_refused(tmp_path):
    source = (ROOT / "examples/keep_away.py").read_text()
    (tmp_path / "old.py").write_text(source)
    (tmp_path / "new.py").write_text(f"{source}\n")
    with pytest.raises(BadInput, match="both be called user:keepaway"):
        planned(tmp_path, "- {}", laws=["old.py:KeepAway", "new.py:KeepAway"])
