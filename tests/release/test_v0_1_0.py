"""What release 0.1.0 stored still opens."""

import json
from pathlib import Path

import pytest

from ctaa_hil import load_mission
from tests.support.releases import assert_holds, rows_of, unpacked, without_repeats

SAMPLES = Path(__file__).parent / "v0_1_0"
LAWS = ("--law=direct", "--law=csbez", "--law=csbez-literal", "--law=predictive")
NOISY = ("study.max_wind_mps=0.3", "study.max_delay_s=0.1", "threat_noise.position_m=0.1")
STUDY = (
    *("study", "paper-team", "--law", "csbez", "--law", "direct", "--seed", 7),
    *("--sweep", "threats.*.zone.range_m=2.5,3", "--json"),
)


def test_a_mission_is_read_as_it_was():
    stored = json.loads((SAMPLES / "mission.json").read_text())
    assert_holds(load_mission(SAMPLES / "mission.yaml").model_dump(mode="json"), stored)


@pytest.mark.slow
def test_a_mission_still_flies(cli):
    flown = cli.run("fly", SAMPLES / "mission.yaml", "--sitl", "builtin", "--no-report", "--json")
    assert [each["outcome"] for each in flown.json["vehicles"]] == ["aborted", "goal"]


def test_a_run_folder_replays_to_its_own_scores_and_exports(cli, tmp_path):
    stored = json.loads((unpacked(SAMPLES / "run.tar.xz", tmp_path) / "result.json").read_text())
    for vehicle in stored["vehicles"]:
        del vehicle["left_in_guided"]  # only a flight can know it
    scores = ("success", "primary_success", "metrics", "least_separation_m", "vehicles")
    assert_holds(cli.run("replay", "run", "--json").json, {key: stored[key] for key in scores})
    assert "7-wing.plan" in cli.run("export", "run", "--format", "plan", "--out", "plans").out


def test_a_study_opens_and_pairs_with_a_new_one(cli, tmp_path):
    stored = json.loads((unpacked(SAMPLES / "study.tar.xz", tmp_path) / "summary.json").read_text())
    for each in stored["comparisons"]:  # that release wrongly counted each teammate as a trial
        assert each["each_vehicle"]["pairs"] == 30
        each["each_vehicle"] = {"pairs": 10}
    opened = cli.run(*STUDY, "--trials", 10, "--out", "study").json
    assert_holds(opened, without_repeats(stored))
    assert opened["cases"][0]["started_in_zone"] is None  # it did not record them
    assert "cannot go on" in cli.run(*STUDY, "--trials", 11, "--out", "study", status=2).err
    paired = cli.run(*STUDY, "--trials", 10, "--against", "study").json["comparisons"][-4:]
    assert [(each["success"]["pairs"], each["success"]["agreement"]) for each in paired] == [
        (10, 1)
    ] * 4


@pytest.mark.parametrize("name", ["paper-single", "paper-reactive", "gauntlet-team", "noisy"])
def test_each_law_gives_the_unicycle_rows_that_it_gave(cli, tmp_path, name):
    mission = ["paper-single", *(f"--set={each}" for each in NOISY)] if name == "noisy" else [name]
    cli.run("study", *mission, *LAWS, "--trials", 5, "--seed", 1, "--out", "study")
    found, stored = rows_of(tmp_path / "study/trials.csv"), rows_of(SAMPLES / f"rows/{name}.csv")
    if name == "paper-reactive":  # since 0.3, `predictive` answers a chase differently
        del found[3::4], stored[3::4]
    assert_holds(found, stored)
