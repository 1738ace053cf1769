"""`compile`, and that no law is charged for compiling."""

import time

import pytest

from ctaa_hil import CannotFly, Law, load_mission
from ctaa_hil.launch import warm_up
from ctaa_hil.mission.law_choice import choose_law
from ctaa_hil.user_code import process


def test_it_says_when_nothing_could_be_kept(cli, tmp_path):
    (tmp_path / "file").touch()
    said = cli.run("compile", status=3, env={"NUMBA_CACHE_DIR": tmp_path / "file"}).err
    assert "cannot be written" in said


def test_our_own_compiling_is_outside_a_laws_time_limit(monkeypatch):
    class Straight(Law):
        delay_s = 0.0

        def steer(self, situation):
            time.sleep(self.delay_s)
            return self.turn_toward(0.0, situation)

    def slow_at_first(*arguments):
        time.sleep(delays_s.pop() if delays_s else 0.0)
        return navigator_for(*arguments)

    navigator_for, mission = warm_up.navigator_for, load_mission("gauntlet-single")
    monkeypatch.setattr(warm_up, "navigator_for", slow_at_first)
    monkeypatch.setattr(process, "FIRST_ANSWER_LIMIT_S", 1.0)
    for law in ("predictive", Straight):
        delays_s = [1.3]
        warm_up.warm_up(*choose_law(mission, law))
    Straight.delay_s = 1.3
    with pytest.raises(CannotFly, match="before take-off: no answer in time"):
        warm_up.warm_up(*choose_law(mission, Straight))
