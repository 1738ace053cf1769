import csv
import os
import shutil

import pytest

from ctaa_hil import fly, load_mission
from ctaa_hil.replay.logs import ReplayOptions, replay
from ctaa_hil.report.outputs import write_outputs
from tests.support.logs import DATA


@pytest.fixture
def open_report(tmp_path):
    """Opens the report of some logs in Chromium, and fails on any error or request."""
    chromium = shutil.which("chromium") or shutil.which("google-chrome")
    if not chromium:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not on PATH")
    from playwright.sync_api import sync_playwright

    troubles = []
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page(offline=True)
        page.on("console", lambda message: troubles.append(message.text))
        page.on("pageerror", troubles.append)
        page.on("dialog", troubles.append)
        page.on(
            "request",
            lambda asked: asked.url.endswith("/report.html") or troubles.append(asked.url),
        )

        def show(*paths):
            write_outputs(replay(paths, ReplayOptions()), tmp_path)
            page.goto((tmp_path / "report.html").as_uri())
            return page

        yield show
    assert troubles == []


def test_the_slider_moves_aircraft_zones_and_cursors(open_report, reactive_run):
    page = open_report(reactive_run[0])
    assert page.locator("h1").inner_text() == "Mission succeeded: 1 of 3 reached the goal."
    moving = [page.locator(kind).first for kind in (".aircraft", ".zone", ".cursor")]
    before = [each.bounding_box() for each in moving]
    page.locator("#time").fill("6")
    after = [each.bounding_box() for each in moving]
    assert after[0]["x"] > before[0]["x"] + 20 and after[2]["x"] > before[2]["x"] + 20
    assert after[1] != before[1]
    page.get_by_label("=1+1").check()
    page.get_by_label("whole fence").check()
    page.locator("#play").click()
    page.locator("#play", has_text="Pause").wait_for()
    page.locator("#clock").filter(has_not_text="6.0 s").wait_for()
    assert "</script>" in page.title() and "<img src=x" in page.locator("main").inner_text()


def test_it_shows_the_keep_outs_and_says_why_a_run_is_not_valid(open_report, tmp_path):
    changes = {"keep_out": [{"centre": (0, 0), "radius_m": 40}], "threats": []}
    changes |= {"sitl.parameters.ARSPD_USE": 0, "airframe.speed_mps": 18}
    assert fly(load_mission("gauntlet-single", changes), sitl="builtin", out="run")["success"]
    page = open_report(tmp_path / "run")
    assert page.locator("h1").inner_text().startswith("Not a valid run")
    assert "speed is not held" in page.locator("main").inner_text()
    assert page.locator(".keep-out").bounding_box()["width"] > 20


def test_two_runs_stand_side_by_side(open_report, reactive_run, single_run):
    left, right = (
        each.bounding_box()
        for each in open_report(single_run[0], reactive_run[0]).locator("article").all()
    )
    assert left["y"] == right["y"] and left["x"] + left["width"] < right["x"]


def test_a_log_with_no_mission(open_report):
    assert (
        open_report(DATA / "copter_steps.tlog.gz").locator("h1").inner_text()
        == "1 track: 403 m in 144 s."
    )


def test_figures_and_series(reactive_run, tmp_path):
    write_outputs(replay([reactive_run[0]], ReplayOptions()), tmp_path)
    for name in ("map", "keyframes", "risk"):
        assert (tmp_path / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        assert (tmp_path / f"{name}.pdf").read_bytes().startswith(b"%PDF")
    for path in (tmp_path / "series.csv", reactive_run[0] / "decisions.csv"):
        rows = list(csv.DictReader(path.read_text().splitlines()))
        assert {row["vehicle"] for row in rows} == {"primary", "'=1+1 $x^$", "decoy"}
