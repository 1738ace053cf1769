"""Many runs on one page: its figures, its files, and the page itself."""

import csv
import json
import statistics

import pytest

from autopilot_bridge.logs.model import LoggedEvent
from autopilot_bridge.logs.read import read_log
from ctaa_hil import load_mission
from ctaa_hil.replay.announced import announced_starts
from ctaa_hil.replay.comparison import compare
from ctaa_hil.replay.logs import ReplayOptions, replay
from ctaa_hil.report.tables import latex_table
from tests.support.browser import DESKTOP, TABLET, fits_the_window, traces
from tests.support.processes import Commands

NAME = "=<img src=x onerror=alert(1)>|%{x}_&"
CARD = f"""version: 1
runs:
  - {{law: direct}}
  - {{law: csbez}}
  - {{law: direct, seed: 1}}
  - {{law: csbez, name: "{NAME}", set: {{goal_radius_m: 60}}}}
  - {{law: csbez, set: {{faults: [{{kind: pilot, mode: LOITER, start_s: 4}}]}}}}
"""


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    folder = tmp_path_factory.mktemp("day")
    (folder / "card.yaml").write_text(CARD)
    cli = Commands(folder)
    fly = ("fly", "gauntlet-single", "--sitl", "builtin", "--card", "card.yaml", "--no-report")
    cli.run(*fly, "--out", "sortie", status=3, cwd=folder)
    cli.run("study", "gauntlet-single", "--law", "direct", "--trials", 50, "--out", "s", cwd=folder)
    cli.run("replay", "sortie", "--against", "s", "--no-figures", "--out", "seen", cwd=folder)
    return folder


def test_only_valid_runs_count_and_unlike_runs_are_not_pooled(day):
    found = json.loads((day / "seen/replay.json").read_text())
    keys = ("label", "runs", "not_valid", "successes")
    assert [tuple(map(group.get, keys)) for group in found["groups"]] == [
        ("direct, goal_radius_m=50.0", 2, 0, 0),
        ("csbez, goal_radius_m=50.0", 1, 1, 1),
        (f"csbez, {NAME}", 1, 0, 1),
    ]
    direct, paths_m = (
        found["groups"][0],
        [found["runs"][n]["vehicles"][0]["path_m"] for n in (0, 2)],
    )
    assert direct["interval"] == [0, 0.6576]  # Wilson's, for 0 of 2
    assert direct["measures"]["path_m"]["mean"] == pytest.approx(statistics.mean(paths_m), abs=1e-3)
    assert direct["measures"]["path_m"]["sd"] == pytest.approx(statistics.stdev(paths_m), abs=1e-3)
    (predicted,) = direct["predicted"]
    studied = json.loads((day / "s/summary.json").read_text())
    assert (predicted["successes"], predicted["differs_in"]) == (studied["successes"], [])
    assert found["groups"][1]["predicted"] == []
    assert found["vehicles"] == found["runs"][0]["vehicles"] and len(found["compared"]) == 4


def test_runs_on_other_back_ends_are_other_groups(single_run):
    results = [single_run[1], single_run[1] | {"backend": "vehicle"}]
    groups = compare(results, [load_mission("gauntlet-single")] * 2)["groups"]
    assert [each["label"] for each in groups] == ["csbez, builtin", "csbez, vehicle"]


def test_a_name_stays_text_in_each_table(day):
    rows = list(csv.DictReader((day / "seen/runs.csv").read_text().splitlines()))
    assert [row["valid"] for row in rows] == list("11110") and rows[3]["group"] == f"csbez, {NAME}"
    assert r"=\<img src=x onerror=alert(1)\>\|" in (day / "seen/comparison.md").read_text()
    assert r"\textbar{}\%\{x\}\_\& & 1 &" in (day / "seen/comparison.tex").read_text()
    assert r"{[}1{]} \textbackslash{}input" in latex_table(["a"], [[r"[1] \input"]])


@pytest.mark.parametrize("size", [DESKTOP, TABLET])
def test_the_page(day, open_page, size):
    page = open_page(day / "seen/report.html", size)
    assert page.inner_text("h1") == "5 runs, of which 4 valid." and fits_the_window(page)
    assert NAME in page.inner_text("#groups") and NAME in page.locator("#rates").text_content()
    assert page.locator("main img").count() == 0
    assert [each["x"] for each in traces(page, "#rates", "flown")] == [[0], [1], [1]]
    assert len(traces(page, "#rates", "predicted")) == 1
    ends_m = [each["x"][-1] for each in traces(page, "#map", "track")]
    assert [end_m > 400 for end_m in ends_m] == [False, True, False, True]
    page.get_by_label("not valid").check()
    assert len(traces(page, "#map", "track")) == 5
    page.locator("#runs tbody tr").nth(1).locator("td").nth(2).click()
    page.wait_for_url("**/run-2/report.html")
    page.wait_for_selector("#map .main-svg")
    assert page.inner_text("h1").startswith("Mission succeeded")


def test_one_log_of_them_all_gives_each_run_and_trusts_only_those_as_written(day, tmp_path):
    logs = sorted(day.glob("sortie/run-*/flight.tlog"))
    (path := tmp_path / "all.tlog").write_bytes(b"".join(each.read_bytes() for each in logs))
    timelines = replay([path], ReplayOptions(load_mission("gauntlet-single")))
    results = [each.result for each in timelines]
    assert [(each["law"], each["valid"]) for each in results] == [
        *(("direct", True), ("csbez", True), ("direct", True), ("csbez", False), ("csbez", False))
    ]
    assert "its card changed the mission" in results[3]["invalid_because"]
    assert sum("captured by P1" in each.text for each in timelines[2].events) <= 2


def test_runs_are_found_by_the_last_releases_texts_and_with_texts_lost(single_run):
    (track,) = read_log(single_run[0] / "flight.tlog").tracks
    (start,) = announced_starts(track)
    said = track.events
    track.events = [each for each in said if "mission started" not in each.text]
    assert [(each.boot_s, each.outcome) for each in announced_starts(track)] == [
        (start.boot_s, "goal")
    ]
    track.events = [
        LoggedEvent(at_s + step_s, "companion", text)
        for at_s in (40.0, 90.0)
        for step_s, text in (
            (-5, f"CTAA start at unix {track.boot_unix_s + at_s:.3f}"),
            (0.3, "CTAA mission started"),
        )
    ]
    assert [(each.boot_s, each.run) for each in announced_starts(track)] == [(40, None), (90, None)]
