"""A user's program, written against release 0.2.0. It runs in an empty folder."""

import inspect
import json
import math
import subprocess
import sys
import threading
import time
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

import numpy as np

import ctaa_hil
from ctaa_hil import (
    BadInput,
    CannotFly,
    Law,
    Setting,
    Situation,
    Steering,
    csbez_margin,
    fly,
    load_mission,
)

HERE = Path(__file__).parent
FLAGS = {
    "new": "--out --fence --keep-out --params --connect --home --elevation --ceiling --wind --set "
    "--signing-key --json",
    "fly": "--sitl --speedup --law --repeats --card --hand-back --set --out --json --report "
    "--no-report --dataflash --connect --as --simulate --takeoff --shadow --start-at --threats "
    "--signing-key --watch --host --port",
    "watch": "--connect --set --host --port",
    "check": "--set --draw --connect --params --as --signing-key --json",
    "replay": "--mission --law --threats --start --against --figures --no-figures --out --json",
    "study": "--law --trials --seed --fidelity --sweep --set --against --trial --workers "
    "--scheduler --out --json",
    "paper": "--fidelity --trials --seed --suite --no-suite --workers --out --json",
    "plan": "--weight --set --out --json",
    "export": "--format --out --tolerance-m",
    "sitl install": "--version --mirror --from --plane-sha256 --copter-sha256",
    "sitl up": "--sitl --speedup --port --set",
    "sitl threats": "--connect --start-at --set --signing-key",
}
NAMES = "BadInput CannotFly Law Setting Situation Steering csbez_margin fly load_mission"
RESULT_KEYS = """format backend mission law shadow started stopped_by valid invalid_because
    law_source recording_failed success primary_success metrics least_separation_m
    least_height_gap_m clock_skew_s events vehicles"""
VEHICLE_KEYS = """name sysid role final_role simulated outcome captured_by reason time_s path_m
    closest_m in_zone_s peak_risk start_error_m start_error_deg left_in_guided interrupted_s"""
MADE_BY_KEYS = "format ctaa_hil code_digest python platform libraries firmware"
GROUP_KEYS = "law label runs not_valid successes success_rate interval primary_success measures"
STUDY_KEYS = """format trials successes success_rate interval crashed primary_success vehicles
    redundancy_bound entered_zone mean_in_zone_s mean_path_m mean_time_s
    mean_in_zone_on_success_s mean_j_wez mean_v_wez cases comparisons"""
COMMAND = [sys.executable, "-m", "ctaa_hil"]


class Straight(Law):
    def steer(self, situation: Situation) -> Steering:
        setting = self.setting
        assert setting.roll_time_s >= 0 and all(each.shape[1] == 2 for each in setting.keep_outs_m)
        for threat in situation.threats:
            assert 0 < threat.capture_radius_m < threat.range_m and threat.zone_speed_mps > 0
        east_m = situation.goal_east_m - situation.east_m
        north_m = situation.goal_north_m - situation.north_m
        return self.turn_toward(math.atan2(north_m, east_m), situation)


def run(line, status=0):
    done = subprocess.run([*COMMAND, *line.split()], capture_output=True, text=True, timeout=200)
    assert done.returncode == status, (line, done.stdout, done.stderr)
    return json.loads(done.stdout) if "--json" in line else done.stdout


def has(found, keys):
    assert set(keys.split()) <= set(found), set(keys.split()) - set(found)


def names_in(folder):
    return [path.name for path in Path(folder).iterdir()]


def functions_and_classes():
    has(ctaa_hil.__all__, NAMES)
    assert issubclass(BadInput, ValueError) and issubclass(CannotFly, RuntimeError)
    arguments = "mission connect takeoff shadow sitl speedup law out stop"
    has(inspect.signature(fly).parameters, arguments)
    assert csbez_margin(-5, 0, 0, 1, -0.5, -2, 1.57, 2, 0.6, 3) > 0

    square_m = np.array([[-9.0, -9], [9, -9], [9, 9], [-9, 9]])
    setting = Setting(1.0, 1.2, 0.0, 0.5, 30.0, square_m, roll_time_s=2.0, keep_outs_m=(square_m,))
    steering = Straight(setting).steer(Situation(0.0, 4.0, -1.0, 0.0, 1.0, 0.0, 5.0, 0.0, ()))
    assert steering == Steering(course_rad=math.pi / 4, turn_rate_rps=1.2)

    mission = load_mission(HERE / "club.yaml", {"threat_noise.period_s": 0.5})
    assert mission.keep_out and mission.sitl.parameter_file and mission.home
    result = fly(mission, sitl="builtin", law=Straight, out="own", stop=threading.Event())
    assert type(result) is dict and result == json.loads(Path("own/result.json").read_text())
    has(result, RESULT_KEYS)
    has(result["vehicles"][0], VEHICLE_KEYS)
    assert (result["valid"], result["invalid_because"]) == (True, None)
    manifest = json.loads(Path("own/run.json").read_text())
    has(manifest, f"{MADE_BY_KEYS} backend aircraft")
    has(manifest["aircraft"][0], "reports build parameters")


def flags():
    for verb, words in FLAGS.items():
        has(run(f"{verb} --help").split(), words)


def a_field():
    files = f"--fence {HERE / 'club.plan'} --params {HERE / 'wing.param'}"
    made = run(f"new gauntlet-single {files} --wind 4 --ceiling 110 --out field.yaml --json")
    has(made, "format mission drawing airspace_m2 choices go checks")
    checked = run(f"check field.yaml --params {HERE / 'wing.param'} --json")
    has(checked, "format go airspace_m2 checks")
    has(checked["checks"][0], "vehicle item level finding remedy")
    run("export field.yaml --format waypoints --out files")
    has(names_in("files"), "fence.txt")


def a_sortie():
    laws = f"--law direct --law {__file__}:Straight"
    flown = run(f"fly gauntlet-single --sitl builtin {laws} --no-report --out day --json")
    has(flown, "runs groups sortie stopped_by complete valid")
    has(flown["runs"][0], f"{RESULT_KEYS} run run_name group")
    assert (flown["complete"], flown["valid"], len(flown["groups"])) == (True, True, 2)

    study = run(f"study gauntlet-single {laws} --trials 3 --out predicted --json")
    has(study, STUDY_KEYS)
    has(study["comparisons"][0]["success"], "pairs gained lost agreement p_value p_value_adjusted")
    has(json.loads(Path("predicted/study.json").read_text()), MADE_BY_KEYS)

    compared = run("replay day --against predicted --no-figures --out compared --json")
    has(compared, "format logs tracks success vehicles law law_shown compared runs groups")
    has(compared["groups"][0], f"{GROUP_KEYS} predicted")
    has(names_in("compared"), "replay.json report.html runs.csv comparison.md comparison.tex run-1")

    with subprocess.Popen([*COMMAND, "watch", "day"], stdout=subprocess.PIPE, text=True) as viewer:
        try:
            url, opener = viewer.stdout.readline().split()[-1], build_opener(ProxyHandler({}))
            assert b"<html" in opener.open(url, timeout=60).read()
            time.sleep(0.5)
            state = json.load(opener.open(f"{url}state", timeout=60))
            has(state, "run phase run_s aircraft threats notes")
            has(json.load(opener.open(f"{url}scenery", timeout=60)), "name airspace threats labels")
        finally:
            viewer.terminate()


if __name__ == "__main__":
    globals()[sys.argv[1]]()
