"""What release 0.2.0 stored still opens."""

import json
from pathlib import Path

import pytest

from ctaa_hil import load_mission
from tests.support.releases import (
    as_version_2,
    assert_holds,
    rows_of,
    unpacked,
    without_repeats,
)

SAMPLES = Path(__file__).parent / "v0_2_0"
SORTIE = (
    *("fly", "gauntlet-single", "--set", "time_limit_s=15", "--sitl", "builtin"),
    *("--card", SAMPLES / "card.yaml", "--no-report", "--out", "sortie", "--json"),
)
STUDY = (
    *("study", SAMPLES / "club.yaml", "--law", "direct", "--law", "csbez"),
    *("--sweep", "wind.speed_mps=0,4", "--trials", 10, "--seed", 7, "--json"),
)
POOR_TRACKS = (
    *("--set=study.random_phase=true", "--set=threat_noise.position_m=0.3"),
    *("--set=threat_noise.period_s=0.22", "--set=threat_noise.delay_s=0.2"),
)
ROWS = {
    "club": [SAMPLES / "club.yaml"],
    "paper-corridor": ["paper-corridor"],
    "paper-sentries": ["paper-sentries", *POOR_TRACKS],
}


def stored_json(path):
    return json.loads(path.read_text())


def test_a_fitted_mission_is_read_as_it_was():
    mission = load_mission(SAMPLES / "club.yaml")
    assert_holds(mission.model_dump(mode="json"), stored_json(SAMPLES / "club.json"))
    assert Path(mission.sitl.parameter_file).samefile(SAMPLES / "wing.param")


def test_a_sortie_replays_to_the_comparison_that_it_gave(cli, tmp_path):
    unpacked(SAMPLES / "sortie.tar.xz", tmp_path)
    found = cli.run("replay", "sortie", "--no-figures", "--json").json
    assert_holds(found, as_version_2(stored_json(SAMPLES / "comparison.json")))


def test_an_unfinished_sortie_goes_on_from_its_card(cli, tmp_path):
    folder = unpacked(SAMPLES / "sortie.tar.xz", tmp_path)
    before = {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
    runs = cli.run(*SORTIE, status=3).json["runs"]
    assert [(each["run"], each["valid"]) for each in runs] == [
        (1, True),
        (2, True),
        (3, False),
        (3, False),
    ]
    assert {path: path.read_bytes() for path in before} == before


def test_a_run_that_was_not_valid_keeps_its_verdict(cli, tmp_path):
    stored = stored_json(unpacked(SAMPLES / "too-fast.tar.xz", tmp_path) / "result.json")
    keys = ("valid", "invalid_because", "success", "metrics", "backend", "law", "shadow")
    found = cli.run("replay", "too-fast", "--no-figures", "--json").json
    assert_holds(found, {key: stored[key] for key in keys})


def test_a_study_pairs_with_a_new_one_and_predicts_a_sortie(cli, tmp_path):
    stored = stored_json(unpacked(SAMPLES / "study.tar.xz", tmp_path) / "summary.json")
    assert_holds(cli.run(*STUDY).json, without_repeats(stored))
    paired = cli.run(*STUDY, "--against", "study").json["comparisons"][-4:]
    assert [(each["success"]["pairs"], each["success"]["agreement"]) for each in paired] == [
        (10, 1)
    ] * 4
    unpacked(SAMPLES / "sortie.tar.xz", tmp_path)
    groups = cli.run("replay", "sortie", "--against", "study", "--no-figures", "--json").json
    assert groups["groups"][0]["predicted"][0]["trials"] == 10


@pytest.mark.parametrize("name", ROWS)
def test_the_papers_laws_give_the_unicycle_rows_that_they_gave(cli, tmp_path, name):
    laws = ("--law=direct", "--law=csbez", "--law=csbez-literal")
    cli.run("study", *ROWS[name], *laws, "--trials", 5, "--seed", 1, "--out", "study")
    assert_holds(rows_of(tmp_path / "study/trials.csv"), rows_of(SAMPLES / f"rows/{name}.csv"))
