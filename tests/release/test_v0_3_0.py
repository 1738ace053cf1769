"""What release 0.3.0 stored still opens."""

import json
from pathlib import Path

import pandas as pd
import pytest

from ctaa_hil import open_study
from ctaa_hil.mission.formats.aircraft_file import read_aircraft_file
from tests.support.releases import as_version_2, assert_holds, rows_of, unpacked

SAMPLES = Path(__file__).parent / "v0_3_0"
SORTIE = (
    *("fly", "gauntlet-single", "--set=time_limit_s=15", "--set=wind.speed_mps=4"),
    *("--aircraft", SAMPLES / "aircraft.yaml", "--card", SAMPLES / "card.yaml"),
    *("--sitl", "builtin", "--no-report", "--out", "sortie", "--json"),
)


def stored_json(path):
    return json.loads(path.read_text())


def test_an_aircraft_file_is_read_as_it_was():
    found = read_aircraft_file(SAMPLES / "aircraft.yaml").model_dump(mode="json")
    assert_holds(found, stored_json(SAMPLES / "aircraft.json"))


def test_a_sortie_replays_to_the_comparison_that_it_gave_and_then_goes_on(cli, tmp_path):
    folder = unpacked(SAMPLES / "sortie.tar.xz", tmp_path)
    before = {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
    found = cli.run("replay", "sortie", "--no-figures", "--json", "--out", "again").json
    assert_holds(found, as_version_2(stored_json(SAMPLES / "comparison.json")))
    runs = cli.run(*SORTIE, status=3).json["runs"]
    assert [each["run"] for each in runs if each["valid"]] == [1, 2] and len(runs) == 4
    assert {path: path.read_bytes() for path in before} == before


def test_a_study_opens_with_its_trajectories(tmp_path):
    folder = unpacked(SAMPLES / "study.tar.xz", tmp_path)
    study = open_study(folder)
    assert_holds(study.summary, stored_json(folder / "summary.json"))
    assert list(study.trials["label"].unique()) == ["csbez", "user:spreadout"]
    stored = pd.read_csv(SAMPLES / "trajectory.csv")
    found = study.trajectory(2, case=1).iloc[::100].reset_index(drop=True)
    pd.testing.assert_frame_equal(found[stored.columns], stored, check_dtype=False)


@pytest.mark.parametrize("name", ["paper-sentries", "gauntlet-team"])
def test_every_law_gives_the_unicycle_rows_that_it_gave(cli, tmp_path, name):
    laws = ("--law=direct", "--law=csbez", "--law=csbez-literal", "--law=predictive")
    cli.run("study", name, *laws, "--trials", 5, "--seed", 1, "--out", "study")
    assert_holds(rows_of(tmp_path / "study/trials.csv"), rows_of(SAMPLES / f"rows/{name}.csv"))
