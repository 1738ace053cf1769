import time

import pytest

from ctaa_hil import load_mission
from tests.support.bench import Bench


@pytest.mark.ardupilot
def test_a_simulator_goes_on_after_we_have_been_busy_for_seconds():
    with Bench(load_mission("gauntlet-single"), "ardupilot") as bench:
        (instance,) = bench.fleet._instances.values()
        bench.run_for(2)
        instance.resume()
        time.sleep(3.2)
        instance._connection.recv(1 << 20)  # as if it had said nothing with a time in it
        before_s = instance.time_s
        bench.run_for(2)
        assert instance.time_s > before_s + 1
