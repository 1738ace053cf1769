"""Simulated aircraft that take a real one's limits, and that refuse to pretend."""

import numpy as np
import pytest

from ctaa_hil import BadInput, fly, load_mission
from ctaa_hil.launch.simulators import plan_for
from tests.support.bench import GAUNTLETS, TRUE_PER_INDICATED, Bench, outcomes, spread_m

pytestmark = pytest.mark.whole

OWN_PLANE = """
AIRSPEED_MIN,12\nROLL_LIMIT_DEG,44\nWP_LOITER_RAD,-150\nFS_LONG_ACTN,0\nBATT_LOW_VOLT,21
RLL_RATE_P,9\nSERVO1_FUNCTION,77\nINS_ACCOFFS_X,3\nARSPD_USE,0\nSYSID_THISMAV,9
"""


def test_a_parameter_file_carries_limits_and_failsafes_but_no_hardware(backend, tmp_path):
    (tmp_path / "own.param").write_text(OWN_PLANE)
    mission = load_mission("gauntlet-single", {"sitl.parameter_file": "own.param"})
    names = plan_for(mission).vehicles[0].parameters
    assert not {"RLL_RATE_P", "SERVO1_FUNCTION", "ARSPD_USE", "INS_ACCOFFS_X"} & names.keys()
    with Bench(mission, backend) as bench:
        result = bench.fly()
        assert outcomes(result) == ["goal"]
        assert any("FS_LONG_ACTN is 0" in each["text"] for each in result["events"])
        bench.run_for(90)
        assert 290 < spread_m(bench.tap.positions(bench.fleet.time_s - 50)) < 380


def test_a_circle_stands_in_for_a_fence_of_items(backend, tmp_path):
    fence = "FENCE_ENABLE,1\nFENCE_TYPE,4\nFENCE_TOTAL,5\nFENCE_RADIUS,300\n"
    (tmp_path / "own.param").write_text(OWN_PLANE + fence)
    mission = load_mission("gauntlet-single", {"sitl.parameter_file": "own.param"})
    with Bench(mission, backend) as bench:
        assert outcomes(bench.fly()) == ["goal"] and bench.tap.state.fence_on


def test_the_run_says_what_it_took_and_opens_without_the_file(cli, tmp_path):
    (tmp_path / "own.param").write_text(OWN_PLANE + "GUIDED_TIMEOUT,2\n")
    own = ("--set", "sitl.parameter_file=own.param", "--set", "sitl.parameters.AIRSPEED_MIN=11")
    said = cli.run(
        "fly", "gauntlet-single", "--sitl", "builtin", "--no-report", "--out", "r", *own
    ).err
    assert (
        "took from own.param: BATT_LOW_VOLT 10.5, FS_LONG_ACTN 0, ROLL_LIMIT_DEG 44, "
        "WP_LOITER_RAD -150. This simulator lacks GUIDED_TIMEOUT" in said
    )
    (tmp_path / "own.param").unlink()
    assert cli.run("replay", "r", "--no-figures", "--json").json["valid"]


@pytest.mark.parametrize(("name", "message"), [("own.param", "a plane"), ("none", "No such file")])
def test_a_parameter_file_that_does_not_fit_is_refused(tmp_path, name, message):
    (tmp_path / "own.param").write_text(OWN_PLANE)
    with pytest.raises(BadInput, match=message):
        fly(load_mission("gauntlet-copter", {"sitl.parameter_file": name}), sitl="builtin")


def test_a_misspelt_parameter_stops_the_run_and_leaves_nothing(backend, tmp_path):
    mission = load_mission("gauntlet-single", {"sitl.parameters.ROLL_LIMT_DEG": 30})
    with pytest.raises(BadInput, match=r"ROLL_LIMT_DEG.*Did you mean ROLL_LIMIT_DEG"):
        fly(mission, sitl=backend, out="run")
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize("setting", [{"WPNAV_SPEED": 400}, {"WP_SPD": 4}], ids=str)
def test_a_renamed_parameter_holds_under_either_name(backend, setting):
    with Bench(load_mission("gauntlet-copter", {"sitl.parameters": setting}), backend) as bench:
        assert "allows 4" in bench.fly()["stopped_by"]


@pytest.mark.parametrize(
    ("fault", "how"),
    [({"kind": "gps_loss"}, "not answer"), ({"kind": "pilot", "mode": "ACRO"}, "refuses")],
)
def test_a_fault_that_cannot_be_injected_stops_the_run(monkeypatch, fault, how):
    monkeypatch.setattr(
        "sitl.relay.fault_settings", lambda *_: [{"SIM_GONE": 1}] * (how != "refuses")
    )
    mission = load_mission("gauntlet-single", {"faults": [fault | {"start_s": 2}]})
    result = fly(mission, sitl="builtin")
    assert "could not be injected" in result["stopped_by"] and how in result["stopped_by"]
    assert not result["valid"]


@pytest.mark.parametrize("kind", GAUNTLETS)
def test_a_wind_fault_strikes(backend, kind):
    """A plane is blown along. A copter holds its speed."""
    fault = {"kind": "wind", "start_s": 2, "speed_mps": 8, "from_deg": 270}
    changes = {"faults": [fault], "threats": [], "time_limit_s": 15}
    with Bench(load_mission(GAUNTLETS[kind], changes), backend) as bench:
        heard = []
        bench.tap.rewrite = lambda packet: heard.append(packet) or packet.frame
        assert bench.fly()["stopped_by"] is None
        speeds = [p.fields().param_value for p in heard if b"SIM_WIND_SPD" in p.payload]
        state = bench.tap.state
        own_mps = TRUE_PER_INDICATED * state.airspeed_mps if kind == "plane" else 5
        gain_mps = bench.tap.at(bench.started_s + 14).speed_mps - own_mps
        assert speeds == [8] and gain_mps == pytest.approx(8 * (kind == "plane"), abs=1)


def test_gusts_move_the_aircraft(backend):
    spreads_mps = []
    for gust_mps in (0, 5):
        changes = {"threats": [], "wind": {"speed_mps": 4, "gust_mps": gust_mps}}
        with Bench(load_mission("gauntlet-single", changes), backend) as bench:
            assert outcomes(bench.fly()) == ["goal"]
            spreads_mps.append(
                np.std([at.speed_mps for at in bench.tap.positions(bench.started_s)])
            )
    assert spreads_mps[0] < 0.3 and 0.7 < spreads_mps[1] < 5
