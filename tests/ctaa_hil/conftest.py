import pytest

import ctaa_hil


@pytest.fixture(scope="session")
def reactive_run(tmp_path_factory):
    """A run folder and its result. The names would do harm if they were not kept as text."""
    folder = tmp_path_factory.mktemp("runs") / "reactive"
    names = {
        "name": "</script><script>document.title='owned'</script>",
        "vehicles.1.name": "=1+1 $x^$",
        "threats.0.name": "<img src=x onerror=alert(1)>",
    }
    mission = ctaa_hil.load_mission("gauntlet-reactive", names)
    return folder, ctaa_hil.fly(mission, sitl="builtin", out=folder)


@pytest.fixture(scope="session")
def single_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs") / "single"
    return folder, ctaa_hil.fly("gauntlet-single", sitl="builtin", out=folder)
