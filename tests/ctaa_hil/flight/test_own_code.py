"""A user's laws and pursuers in flight, and then in replay."""

import csv
import sys
import time
from dataclasses import astuple

import numpy as np
import pytest
from PIL import Image

import ctaa_hil
from ctaa_hil import BatchLaw, CannotFly, Pursuer, load_mission
from ctaa_hil.pursuers.own import with_pursuers
from ctaa_hil.replay.logs import ReplayOptions, replay
from tests.support.bench import Bench, outcomes
from tests.support.laws import PURSUER, TEAM_LAW, SharedList, spy

pytestmark = pytest.mark.whole


@pytest.mark.slow
def test_a_team_law_flies_three_aircraft(backend, tmp_path):
    def closest_pair_m(law):
        with Bench(load_mission("gauntlet-team", {"threats": []}), backend) as at:
            result = at.fly(law)
        assert result["valid"] and outcomes(result) == ["goal"] * 3
        return abs(
            at.taps[1].at(at.started_s + 15).place_m - at.taps[0].at(at.started_s + 15).place_m
        )

    assert closest_pair_m(TEAM_LAW) > closest_pair_m("csbez") + 40


def test_a_replay_gives_a_law_the_situations_that_the_flight_gave(tmp_path):
    seen, again = SharedList(tmp_path / "seen"), []
    changes = {"time_limit_s": 25, "roles": "pass_on", "threat_noise.period_s": 1}
    mission = load_mission("gauntlet-team", changes)
    result = ctaa_hil.fly(mission, sitl="builtin", law=spy(seen), out="run")
    flown, captured_s = list(seen), result["vehicles"][0]["time_s"]
    replay([tmp_path / "run"], ReplayOptions(law=spy(again)))
    by_time = {(round(each.time_s, 2), each.name): each for each in again}
    pairs = [(each, by_time.get((round(each.time_s, 2), each.name))) for each in flown[1:]]
    assert sum(other is not None for _, other in pairs) > 0.98 * len(pairs) > 500
    for own, other in (pair for pair in pairs if pair[1]):
        if captured_s < own.time_s < captured_s + 0.1:  # the flight learns of it a tick later
            continue
        assert own.role == other.role and len(own.teammates) == len(other.teammates)
        for mine, theirs in zip(own.teammates, other.teammates, strict=True):
            # The flight may be a tick behind, and its ages then say so.
            assert astuple(mine)[:2] == astuple(theirs)[:2] and 0 <= mine.age_s < 0.3
            gap_m = np.hypot(mine.east_m - theirs.east_m, mine.north_m - theirs.north_m)
            assert gap_m == pytest.approx(mine.speed_mps * abs(mine.age_s - theirs.age_s), abs=0.1)
    assert {len(each.teammates) for each in flown[1:]} == {1, 2}
    assert 0.85 < max(threat.age_s for each in flown for threat in each.threats) < 1.1


CHATTY = """
from ctaa_hil import Law

class Chatty(Law):
    gain: float = 1.0

    def steer(self, situation):
        self.log(risk=self.gain * 1e-6)
        if situation.time_s > 3:
            self.log(**{"=late <b>": situation.time_s})
        return self.turn_toward(0.0, situation)
"""


def test_what_a_law_logs_reaches_the_decisions_and_the_report(cli, open_page, tmp_path):
    (tmp_path / "chatty.py").write_text(CHATTY)
    changes = ("--set=time_limit_s=6", "--set=guidance.parameters.gain=3", "--sitl=builtin")
    flight = ("fly", "gauntlet-single", *changes, "--law", "chatty.py:Chatty", "--out", "run")
    assert cli.run(*flight, "--json", status=1).json["parameters"] == {"gain": 3.0}
    rows = list(csv.DictReader((tmp_path / "run/decisions.csv").read_text().splitlines()))
    assert {row["law_risk"] for row in rows} == {"3e-06"} and rows[0]["'=late <b>"] == ""
    assert rows[-1]["'=late <b>"] == rows[-1]["time_s"]
    page = open_page(tmp_path / "run/report.html")
    assert "'=late <b>, logged by the law" in page.locator("#plots").text_content()
    drawn = page.evaluate("byId('plots').data.filter((t) => t.meta === 'logged').map((t) => t.y)")
    assert set(drawn[0]) == {None, 3e-6} and max(filter(None, drawn[1])) > 5.8


def test_runs_with_other_parameters_are_not_pooled(cli, tmp_path):
    (tmp_path / "card.yaml").write_text(
        "version: 1\nruns: [{}, {set: {guidance.parameters.alpha: 4}}]"
    )
    flight = ("fly", "gauntlet-single", "--set=time_limit_s=3", "--sitl=builtin", "--no-report")
    flown = cli.run(*flight, "--card", "card.yaml", "--out", "day", "--json").json
    again = cli.run("replay", "day", "--no-figures", "--json").json
    labels = [f"csbez, guidance.parameters.alpha={value}" for value in (2.0, 4.0)]
    assert [[each["label"] for each in found["groups"]] for found in (flown, again)] == [labels] * 2


def failing(base, how):
    def fail(self, time_s, *tables):
        if time_s > 2:
            time.sleep(2) if how == "hangs" else 1 / 0
        if base is BatchLaw:
            self.turn_toward(0.0, tables[0], tables[2])

    return type("Fails", (base,), {"steer" if base is BatchLaw else "move": fail})


@pytest.mark.parametrize("how", ["hangs", "raises"])
@pytest.mark.parametrize("base", [BatchLaw, Pursuer])
def test_code_that_fails_in_the_air_has_the_aircraft_handed_back(backend, base, how):
    mission, own = load_mission("gauntlet-single"), failing(base, how)
    (mission,) = with_pursuers([mission], {"P1": own} if base is Pursuer else None)
    with Bench(mission, backend) as at:
        result = at.fly(own if base is BatchLaw else None)
        at.run_for(1)
    (vehicle,) = result["vehicles"]
    assert ("no answer" if how == "hangs" else "test_own_code.py, line") in vehicle["reason"]
    assert not result["valid"] and vehicle["time_s"] < 3 and at.tap.state.mode == "LOITER"


def test_pursuers_that_are_too_slow_together_have_the_aircraft_handed_back():
    class Slow(Pursuer):
        def move(self, time_s, step_s, poses, aircraft, in_zone):
            time.sleep(0.08)

    result = ctaa_hil.fly("gauntlet-copter", sitl="builtin", pursuers=Slow)
    (vehicle,) = result["vehicles"]
    assert "pursuer's code failed: no answer in time" in vehicle["reason"] and vehicle["time_s"] < 1


def test_a_pursuer_that_fails_at_once_stops_the_flight_before_it_begins():
    class Broken(Pursuer):
        def move(self, *_):
            raise KeyError("x")

    with pytest.raises(CannotFly, match="Broken of P1"):
        ctaa_hil.fly("gauntlet-single", sitl="builtin", pursuers=Broken)


@pytest.mark.slow
def test_a_pursuer_is_flown_replayed_and_animated(cli, backend, tmp_path):
    flight = ("fly", "gauntlet-single", "--law=direct", "--sitl", backend, "--no-report", "--json")
    flown = cli.run(*flight, "--pursuer", f"p1={PURSUER}", "--out", "run", status=1).json
    rows = list(csv.DictReader((tmp_path / "run/threats.csv").read_text().splitlines()))
    assert {row["threat"] for row in rows if row["chasing"]} == {"P1"} and flown["valid"]
    replays = ("replay", "--no-figures", "--json")
    assert cli.run(*replays, "run").json["metrics"] == flown["metrics"]
    log = (*replays, "run/flight.tlog", "--mission", "run/mission.yaml")
    assert "--pursuer" in cli.run(*log, status=2).err
    (again,) = cli.run(*log, "--pursuer", f"P1={PURSUER}").json["vehicles"]
    assert again["time_s"] == pytest.approx(flown["vehicles"][0]["time_s"], abs=0.05)
    if backend == "builtin":
        cli.run("export", "run", "--format", "animation", "--out", "film")
        with Image.open(tmp_path / "film/animation.gif") as film:
            assert film.n_frames == 80


def test_fly_imports_no_table_or_plotting_library(cli):
    script = (
        "import sys, ctaa_hil\n"
        "mission = ctaa_hil.load_mission('gauntlet-single', {'time_limit_s': 1})\n"
        f"ctaa_hil.fly(mission, sitl='builtin', law={TEAM_LAW!r}, pursuers={PURSUER!r})\n"
        "import ctaa_hil.cli.main\n"
        "print(sorted({'pandas', 'matplotlib', 'tqdm', 'numba'} & sys.modules.keys()))"
    )
    assert cli.spawn(sys.executable, "-c", script).finish(0).out.strip() == "['numba']"
