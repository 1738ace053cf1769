"""A user's code that does the worst that it can, with the aircraft flying on in real time."""

import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import ctaa_hil
from autopilot_bridge.messages import text_of
from ctaa_hil.user_code.loading import user_class
from tests.support.field import Field
from tests.support.laws import aimer
from tests.support.processes import children_of, eventually, is_alive

pytestmark = pytest.mark.whole

TROUBLE = """
import contextlib, ctypes, threading, time
import numba
from ctaa_hil import Law, Pursuer

@numba.njit("float64(float64)")
def spin(x):
    while x > 0:
        x = 2.0 + 1.0 / x
    return x

def crash(): ctypes.string_at(0)
def hang(): spin(1.0)
def leak(kept=[]):
    for size in (1 << 26, 1 << 22, 1 << 18, 1 << 14):  # until there is no room even to report it
        with contextlib.suppress(MemoryError):
            kept.extend(bytes(size) for _ in range(1 << 20))
    raise MemoryError
def linger(): threading.Thread(target=time.sleep, args=(1000,), daemon=False).start()

class BadLaw(Law):
    def steer(self, situation):
        if situation.time_s > 3:
            {how}()
        return self.turn_toward(0.0, situation)

class BadPursuer(Pursuer):
    def move(self, time_s, *_):
        if time_s > 3:
            {how}()
"""
SLOW = pytest.mark.slow
FLY = ("fly", "gauntlet-single", "--json", "--no-report")


@pytest.mark.parametrize(
    ("flag", "how", "words"),
    [
        ("--law=bad.py:BadLaw", "crash", "Segmentation fault"),
        ("--law=bad.py:BadLaw", "hang", "no answer in time"),
        pytest.param("--law=bad.py:BadLaw", "leak", "out of memory", marks=SLOW),
        pytest.param("--pursuer=bad.py:BadPursuer", "crash", "Segmentation fault", marks=SLOW),
    ],
)
def test_the_aircraft_is_held_within_a_second(cli, backend, tmp_path, flag, how, words):
    (tmp_path / "bad.py").write_text(TROUBLE.format(how=how))
    with Field(ctaa_hil.load_mission("gauntlet-single"), backend, tmp_path) as at:
        at.script(at.take_off_and_engage())
        process = cli.start(*FLY, flag, *at.listen())
        at.run_in_real_time(lambda: at.tap.said("mission started") or process.poll(), 15)
        failed_s, helpers = at.fleet.time_s + 3, children_of(process)
        at.run_in_real_time(lambda: process.poll() is not None or at.fleet.time_s > failed_s + 9, 1)
        took_s = at.tap.entered_s("LOITER", failed_s - 3) - failed_s
        print(f"reaction | {flag} {how} | {backend} | {took_s:.1f}")
        assert took_s < 1
        assert any("failed" in text_of(each.text) for each in at.ground_station_heard("STATUSTEXT"))
    assert process.wait(30) == 3 and words in process.json["vehicles"][0]["reason"]
    assert helpers and eventually(lambda: not any(map(is_alive, helpers)))


@pytest.mark.parametrize("at_import", [pytest.param("", marks=SLOW), "linger()"])
def test_a_thread_that_is_left_running_does_not_keep_us_from_exiting(cli, tmp_path, at_import):
    (tmp_path / "bad.py").write_text(TROUBLE.format(how="linger") + at_import)
    flight = (*FLY, "--sitl=builtin", "--set=time_limit_s=4", "--law=bad.py:BadLaw")
    assert cli.start(*flight).finish(1, timeout_s=60).json["valid"]


SCRIPT = """
import functools, ctaa_hil
COURSE_RAD = 9.0

{decorator}
def course_rad():
    return COURSE_RAD

class Own(ctaa_hil.Law):
    def __init__(self, setting):
        super().__init__(setting)
        self.file = open("steps.txt", "a")

    def steer(self, situation):
        self.file.write("x")
        return self.turn_toward(course_rad(), situation)

COURSE_RAD = 0.0
mission = ctaa_hil.load_mission("gauntlet-single", {{"threats": []}})
print(ctaa_hil.fly(mission, sitl="builtin", law=Own)["vehicles"][0]["outcome"])
"""


@pytest.mark.parametrize("decorator", ["", "@functools.cache"])
def test_a_class_in_a_script_flies_and_keeps_what_it_wrote(cli, tmp_path, decorator):
    (tmp_path / "script.py").write_text(SCRIPT.format(decorator=decorator))
    assert cli.spawn(sys.executable, "script.py").finish(0).out == "goal\n"
    assert len((tmp_path / "steps.txt").read_text()) > 400


def test_each_thread_has_its_own_process_for_a_class():
    code = user_class(aimer((0, 0)), "--law")
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(lambda: code.process).result() is not code.process is code.process


def test_a_class_that_cannot_be_pickled_flies():
    class Locked(ctaa_hil.Law):
        _lock = threading.Lock()

        def steer(self, situation):
            with self._lock:
                return self.turn_toward(0.0, situation)

    mission = ctaa_hil.load_mission("gauntlet-single", {"threats": []})
    assert ctaa_hil.fly(mission, sitl="builtin", law=Locked)["success"]
