"""A user's program, written against release 0.1.0. It runs in an empty folder."""

import inspect
import json
import math
import subprocess
import sys
import threading
from pathlib import Path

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

FLAGS = {
    "fly": "--sitl --speedup --law --set --out --json --report --no-report --dataflash --connect "
    "--as --takeoff --shadow --start-at --threats --signing-key",
    "check": "--set --draw --connect --as --signing-key",
    "replay": "--mission --law --threats --start --out --json",
    "study": "--law --trials --seed --fidelity --sweep --set --against --trial --workers "
    "--scheduler --out --json",
    "paper": "--fidelity --trials --seed --workers --out --json",
    "plan": "--weight --set --out --json",
    "export": "--format --out --tolerance-m",
    "sitl install": "--version --mirror --from --plane-sha256 --copter-sha256",
    "sitl up": "--sitl --speedup --port --set",
    "sitl threats": "--connect --start-at --set --signing-key",
}
RESULT_KEYS = """format backend mission law shadow started stopped_by recording_failed success
    primary_success metrics least_separation_m least_height_gap_m clock_skew_s events vehicles"""
VEHICLE_KEYS = """name sysid role final_role outcome captured_by reason time_s path_m closest_m
    in_zone_s peak_risk start_error_m start_error_deg left_in_guided interrupted_s"""
STUDY_KEYS = """format trials successes success_rate interval crashed primary_success vehicles
    redundancy_bound mean_in_zone_s mean_path_m mean_time_s mean_in_zone_on_success_s mean_j_wez
    mean_v_wez cases comparisons"""
COMMAND = [sys.executable, "-m", "ctaa_hil"]


class Detour(Law):
    def steer(self, situation: Situation) -> Steering:
        s, setting = situation, self.setting
        assert setting.speed_mps > 0 and setting.turn_lag_s >= 0 and setting.fence_m.shape == (4, 2)
        assert setting.goal_radius_m > 0 and s.time_s <= setting.time_limit_s
        assert s.speed_mps > 0 and math.isfinite(s.course_rad + s.turn_rate_rps)
        for t in s.threats:
            assert t.speed_mps < t.zone_speed_mps and t.capture_radius_m < t.turn_radius_m
            assert math.isfinite(t.east_m + t.north_m + t.heading_rad + t.range_m)
        aside_m = 0.8 * s.goal_east_m * (s.east_m < 0.6 * s.goal_east_m)
        course_rad = math.atan2(s.goal_north_m + aside_m - s.north_m, s.goal_east_m / 2)
        if not aside_m:
            course_rad = math.atan2(s.goal_north_m - s.north_m, s.goal_east_m - s.east_m)
        turn = self.turn_toward(course_rad, situation)
        assert abs(turn.turn_rate_rps) <= setting.max_turn_rate_rps
        return Steering(course_rad=turn.course_rad, turn_rate_rps=turn.turn_rate_rps)


def run(line, status=0):
    done = subprocess.run([*COMMAND, *line.split()], capture_output=True, text=True, timeout=200)
    assert done.returncode == status, (line, done.stdout, done.stderr)
    return json.loads(done.stdout) if "--json" in line else done.stdout


def has(found, keys):
    assert set(keys.split()) <= set(found), set(keys.split()) - set(found)


def functions_and_classes():
    assert issubclass(BadInput, ValueError) and issubclass(CannotFly, RuntimeError)
    has(ctaa_hil.__all__, "BadInput CannotFly Law Setting Situation Steering fly load_mission")
    has(inspect.signature(fly).parameters, "mission connect takeoff shadow sitl speedup law out")
    own = {"x": [-5, -1], "y": 0, "heading": 0, "speed": 1}
    threat = {"threat_x": -0.5, "threat_y": -2, "threat_heading": 1.57, "threat_speed": 2}
    margins = csbez_margin(**own, **threat, turn_radius=0.6, threat_range=3)
    assert margins[0] == csbez_margin(-5, 0, 0, 1, -0.5, -2, 1.57, 2, 0.6, 3) > 0 > margins[1]

    square_m = np.array([[-9.0, -9], [9, -9], [9, 9], [-9, 9]])
    law = Detour(Setting(1.0, 1.2, 0.0, 0.5, 30.0, square_m))
    course_rad, rate_rps = law.steer(Situation(0.0, 4.0, -1.0, 0.0, 1.0, 0.0, 5.0, 0.0, ()))
    assert (course_rad, rate_rps) == (math.pi / 4, 1.2)

    mission = load_mission(source="gauntlet-single", changes={"wind.speed_mps": 2})
    assert (mission.wind.speed_mps, mission.airframe.kind) == (2, "plane")
    assert mission.vehicles[0].start == (-500, 0) and mission.threats[0].zone.range_m == 300
    try:
        load_mission("gauntlet-single", {"airframe.speed_mps": -1})
    except BadInput as error:
        assert "speed_mps" in str(error)
    else:
        raise AssertionError("a negative speed was accepted")

    stop = threading.Event()
    result = fly(mission, sitl="builtin", speedup=1000, law=Detour, out=Path("own"), stop=stop)
    has(result, RESULT_KEYS)
    has(result["vehicles"][0], VEHICLE_KEYS)
    has(result["metrics"], "j_wez v_wez m_team")
    has(result["events"][0], "time_s vehicle kind text")
    assert result["success"] and result == json.loads(Path("own/result.json").read_text())
    stop.set()
    assert fly("gauntlet-copter", sitl="builtin", stop=stop)["stopped_by"]


def verbs():
    assert run("--version").startswith("ctaa-hil ")
    for verb, flags in FLAGS.items():
        has(run(f"{verb} --help").split(), flags)
    run("check gauntlet-team --set wind.speed_mps=3")
    assert "error" in run("fly nothing --json", status=2)
    captured = run("fly gauntlet-single --sitl builtin --law direct --no-report --json", status=1)
    assert captured["vehicles"][0]["outcome"] == "captured"

    replayed = run(f"replay own --law {__file__}:Detour --out again --json")
    has(replayed, "format logs tracks success metrics vehicles law law_shown")
    has(replayed["tracks"][0], "sysid kind duration_s path_m max_distance_m link airframe")
    assert replayed["tracks"][0]["kind"] == "plane"
    has([path.name for path in Path("again").iterdir()], "report.html series.csv map.pdf risk.png")
    run("export own --format waypoints --tolerance-m 3 --out routes")
    has([path.name for path in Path("routes").iterdir()], "1-primary.waypoints fence.txt")

    study = run(f"study paper-single --law csbez --law {__file__}:Detour --trials 3 --json")
    has(study, STUDY_KEYS)
    assert [case["crashed"] for case in study["cases"]] == [0, 0]
    has(run("plan paper-single --weight path=2 --out planned.yaml --json"), "routes costs")
    assert load_mission("planned.yaml").vehicles[0].route


def a_connected_vehicle():
    words = ["sitl", "up", "gauntlet-copter", "--sitl", "builtin", "--speedup", "15"]
    with subprocess.Popen([*COMMAND, *words], stdout=subprocess.PIPE, text=True) as vehicles:
        try:
            url = vehicles.stdout.readline().split()[0]
            assert run(f"check gauntlet-copter --connect {url}").endswith("\nGO\n")
            short = load_mission("gauntlet-copter", {"time_limit_s": 3})
            flown = fly(short, connect=url, takeoff=True)
            assert (flown["backend"], flown["vehicles"][0]["outcome"]) == ("vehicle", "timeout")
            assert fly(short, connect=[url], shadow=True)["shadow"]
        finally:
            vehicles.terminate()


if __name__ == "__main__":
    globals()[sys.argv[1]]()
