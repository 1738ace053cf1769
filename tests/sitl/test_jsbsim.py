"""Our airframes on JSBSim, and a user's own."""

import shutil
import signal
import socket

import numpy as np
import pytest

from ctaa_hil import BadInput, fly, load_mission, run_study
from ctaa_hil.launch.sitl_model import sitl_model_of, with_model
from sitl.jsbsim.airframe import Dynamics
from sitl.jsbsim.model import OURS, read_model
from sitl.jsbsim.start import Parking
from sitl.weather import Weather
from tests.support.bench import Bench
from tests.support.processes import children_of, eventually, is_alive

END = "</fdm_config>"


def own_model(folder, before_the_end=""):
    shutil.copytree(OURS, folder / "mine")
    text = (OURS / "trainer.xml").read_text().replace(END, before_the_end + END)
    (folder / "mine/trainer.xml").write_text(text)
    return folder / "mine/trainer.xml"


def test_sockets_and_files_are_left_out_and_signals_are_not(tmp_path):
    path = own_model(tmp_path, '<input port="5505"/><output name="log.csv" type="CSV"/>')
    files = read_model(path).files
    assert set(files) == {"trainer.xml", "wheels.xml", "derivatives.xml"}
    assert files == read_model(OURS / "trainer.xml").files and b"<output>" in files["trainer.xml"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("<child name='other'/>", "second aircraft"),
        ("<system file='../other'/>", "outside its folder"),
        ("<system>", r"not plain XML: .* line \d+"),
        ("<a>" * 70 + "</a>" * 70, "64 levels"),
    ],
)
def test_a_bad_model_is_refused(tmp_path, text, message):
    with pytest.raises(BadInput, match=rf"trainer\.xml: .*{message}"):
        read_model(own_model(tmp_path, text))


@pytest.mark.parametrize(
    ("mission", "model", "message"),
    [
        ("gauntlet-copter", "trainer", "are planes"),
        ("gauntlet-single", "glider", "flying-wing"),
        ("gauntlet-single", "none.xml", "No such file"),
        ("gauntlet-single", OURS / "wheels.xml", "not a JSBSim aircraft"),
    ],
)
def test_a_bad_choice_is_refused(mission, model, message):
    with pytest.raises(BadInput, match=message):
        with_model(load_mission(mission), model)


def test_a_model_that_writes_its_state_or_has_too_long_a_name_is_refused(tmp_path):
    path = own_model(tmp_path)
    with pytest.raises(BadInput, match="80 characters"):
        with_model(load_mission("gauntlet-single"), shutil.copy(path, path.with_stem("x" * 81)))
    writes = '<system><property value="1">simulation/write-state-file</property></system>'
    path.write_text(path.read_text().replace(END, writes + END))
    with pytest.raises(BadInput, match="writes files"):
        read_model(path)


def test_the_parameters_beside_a_model_are_its_tuning_and_part_of_its_digest(tmp_path):
    path, mission = own_model(tmp_path), load_mission("gauntlet-single")
    before = with_model(mission, path)
    path.with_suffix(".parm").write_text("RLL_RATE_P,0.5\r\n", "utf-16")
    after = with_model(mission, path)
    assert sitl_model_of(after).parameters == {"RLL_RATE_P": 0.5}
    assert before.sitl.own_model.source != after.sitl.own_model.source


def test_a_mission_loads_no_model_and_only_ardupilot_flies_one(cli, tmp_path):
    named = f"sitl.own_model={{name: trainer, source: '{'a' * 64}'}}"
    assert "--model trainer.xml" in cli.run("fly", "gauntlet-single", "--set", named, status=2).err
    words = ("fly", "gauntlet-single", "--model", own_model(tmp_path), "--sitl", "builtin")
    assert "only ArduPilot" in cli.run(*words, status=2).err


@pytest.mark.parametrize("start", [fly, run_study])
def test_python_takes_a_model_too(start):
    with pytest.raises(BadInput, match=r"none\.xml"):
        start("gauntlet-single", model="none.xml")


def test_opening_up_on_a_still_propeller_does_not_flip_the_plane(tmp_path):
    place = '<location unit="M"><x>0</x><y>0</y><z>0</z></location>'
    engine = f'<engine file="motor"><thruster file="screw">{place}</thruster></engine>'
    path = own_model(tmp_path, f"<propulsion>{engine}</propulsion>")
    (path.parent / "Engines").mkdir()
    table = '<table name="{}" type="internal"><tableData>0 0.05\n1 0.01</tableData></table>'
    (path.parent / "Engines/motor.xml").write_text(
        '<electric_engine name="m"><power unit="WATTS">2000</power></electric_engine>'
    )
    (path.parent / "Engines/screw.xml").write_text(
        '<propeller name="s"><ixx>0.001</ixx><diameter unit="IN">18</diameter>'
        f"{table.format('C_THRUST')}{table.format('C_POWER')}</propeller>"
    )
    airframe = Dynamics(Parking(path.stem, path.parent, 47, 8, 400, 90, seed=1), Weather(0j, 0, 0))
    rolls_rad = [airframe.step([1500, 1500, 2000, 1500])["attitude"][0] for _ in range(60)]
    assert max(map(abs, rolls_rad)) < 0.02


@pytest.mark.parametrize("name", ["trainer", "flying-wing"])
def test_it_stands_until_the_throttle_opens_and_then_takes_off(name):
    airframe = Dynamics(Parking(name, OURS, 47, 8, 400, 90, seed=1), Weather(0j, 0, 0))
    assert airframe.step([1500, 1500, 1000, 1500])["imu"]["accel_body"][2] == pytest.approx(
        -9.8, abs=0.05
    )
    pulses_us = [1500, 1650, 2000, 1500] if name == "trainer" else [1540, 1540, 2000, 1500]
    north_m, east_m, down_m = [airframe.step(pulses_us) for _ in range(1800)][-1]["position"]
    assert east_m > 60 and abs(north_m) < 1 and down_m < -3


@pytest.mark.ardupilot
@pytest.mark.whole
def test_a_users_model_flies_with_no_socket_or_file_and_leaves_no_process(cli, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as ours:
        output = f'<output name="127.0.0.1" type="SOCKET" port="{ours.getsockname()[1]}" rate="1"/>'
        path = own_model(
            tmp_path, f'{output}<output name="{tmp_path}/log.csv" type="CSV" rate="1"/>'
        )
        process = cli.start("fly", "gauntlet-single", "--model", path, "--json", "--no-report")
        process.wait_for("mission started")
        children = children_of(process)
        assert process.finish(0).json["valid"] and len(children) == 2
        ours.setblocking(False)
        with pytest.raises(BlockingIOError):
            ours.accept()
    assert not any(map(is_alive, children)) and not (tmp_path / "log.csv").exists()


@pytest.mark.ardupilot
@pytest.mark.whole
def test_sitl_up_leaves_no_process_even_if_it_is_killed(cli):
    process = cli.start("sitl", "up", "gauntlet-single", "--model", "flying-wing")
    process.wait_for("flying-wing on JSBSim")
    children = children_of(process)
    process.send_signal(signal.SIGKILL)
    process.wait()
    assert len(children) == 2 and eventually(lambda: not any(map(is_alive, children)))


@pytest.mark.ardupilot
@pytest.mark.whole
def test_a_model_that_jsbsim_cannot_load_is_quoted(cli, tmp_path):
    path = own_model(tmp_path, '<system file="missing"/>')
    said = cli.run("fly", "gauntlet-single", "--model", path, status=3).err
    assert "JSBSim cannot fly trainer" in said and "missing" in said


@pytest.mark.ardupilot
@pytest.mark.whole
def test_a_study_of_a_users_model_can_be_run_again_from_its_copy(cli, tmp_path):
    words = ("gauntlet-single", "--fidelity", "ardupilot", "--trials", 1, "--set", "time_limit_s=5")
    cli.run("study", *words, "--model", own_model(tmp_path), "--out", "s")
    shutil.rmtree(tmp_path / "mine")
    command = (tmp_path / "s/command.txt").read_text().split()[4:]
    assert cli.run(*command, "--json", cwd=tmp_path / "s/inputs").json["crashed"] == 0


@pytest.mark.ardupilot
@pytest.mark.whole
def test_a_reboot_is_seen():
    changes = {"sitl.model": "trainer", "faults": [{"kind": "reboot", "start_s": 3}]}
    with Bench(load_mission("gauntlet-single", changes), "ardupilot") as at:
        assert "reboot" in at.fly()["vehicles"][0]["reason"]


@pytest.mark.slow
def test_its_turbulence_has_the_strength_that_was_asked_for():
    airframe = Dynamics(Parking("trainer", OURS, 47, 8, 400, 90, seed=1), Weather(3 + 0j, 2, 0))
    fdm, gusts_mps = airframe._fdm, []
    airframe._place_m[2] = -100
    airframe.feel_the_air()
    fdm["ic/h-agl-ft"], fdm["ic/u-fps"] = 328, 72
    fdm.run_ic()
    for name in (
        "rate/rotational",
        "rate/translational",
        "position/rotational",
        "position/translational",
    ):
        fdm[f"simulation/integrator/{name}"] = 0  # so that it flies on the spot
    for _ in range(1500):
        for _ in range(1200):
            fdm.run()
        gusts_mps.append([0.3048 * fdm[f"atmosphere/turb-{way}-fps"] for way in ("north", "east")])
    assert np.std(gusts_mps, axis=0) == pytest.approx([2, 2], rel=0.15)
