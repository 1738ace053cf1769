import gc
import os
import signal

import pytest
from hypothesis import settings

from autopilot_bridge.firmware import COPTER, PLANE
from sitl.ardupilot.locate import find_binary
from tests.support.browser import chromium, open_page  # noqa: F401
from tests.support.processes import Commands

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=100, database=None
)
settings.load_profile("seeded")
gc.set_threshold(100_000)  # as the command does, since walking the libraries' objects is slow
# A shell's background job ignores Ctrl-C, and so would every process that a test starts.
signal.signal(signal.SIGINT, signal.default_int_handler)


_WHOLE_FIXTURES = {"cli", "open_page", "single_run", "reactive_run", "day", "reference"}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if _WHOLE_FIXTURES.intersection(item.fixturenames):
            item.add_marker(pytest.mark.whole)
    # The longest test goes first, so that no worker is left to finish it alone.
    items.sort(key=lambda item: item.path.name != "test_packaging.py")


def pytest_runtest_setup(item):
    if item.get_closest_marker("survey") and "survey" not in item.config.option.markexpr:
        pytest.skip("a survey takes minutes: ask for it with -m survey")
    if item.get_closest_marker("ardupilot") and not (find_binary(PLANE) and find_binary(COPTER)):
        if os.environ.get("CTAA_HIL_REQUIRE_ARDUPILOT"):
            pytest.fail("ArduPilot is required, but is not installed")
        pytest.skip("ArduPilot SITL is not installed: run `ctaa-hil sitl install`")


@pytest.fixture(params=["builtin", pytest.param("ardupilot", marks=pytest.mark.ardupilot)])
def backend(request):
    return request.param


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("CTAA_HIL_SIGNING_KEY", raising=False)


@pytest.fixture
def cli(tmp_path):
    commands = Commands(tmp_path)
    yield commands
    commands.end_all()
