"""The gauntlet over the links of a real flight test."""

import hashlib
import importlib.util
import os
import sys
import time

import pytest

from autopilot_bridge.firmware import PLANE
from ctaa_hil import load_mission
from ctaa_hil.launch.simulators import plan_for
from sitl.ardupilot.fleet import ArduPilotFleet
from sitl.ardupilot.locate import find_binary
from sitl.faults import Fault
from tests.support.bench import Bench
from tests.support.radio import Radio, free_udp_port

pytestmark = pytest.mark.whole

BAD_AIR = [Fault("loss", fraction=0.2), Fault("delay", delay_s=0.2)]
PASSPHRASE = "a test passphrase"
FLY = ("fly", "gauntlet-single", "--takeoff", "--json", "--no-report")


def assert_flies(bench, process):
    bench.run_until(lambda: process.poll() is not None, 900)
    (vehicle,) = process.finish(0).json["vehicles"]
    print(vehicle)
    assert vehicle["start_error_m"] < 30 and vehicle["start_error_deg"] < 15


@pytest.mark.slow
def test_the_builtin_plane_over_serial_and_mavlink_1(cli):
    radio = Radio()
    with Bench(load_mission("gauntlet-single"), "builtin", 15) as bench:
        bench.callback(radio.close)
        bench.fleet.autopilots[1].encoder.use_mavlink1 = True
        bench.listen()  # the ground station, on a port of its own
        radio.vehicle_end = bench.fleet.relays[1].attach()
        bench.each_step = lambda: radio.pump(bench.fleet.time_s)
        assert_flies(bench, cli.start(*FLY, "--connect", f"{radio.device},57600"))
        assert {packet.frame[0] for _, packet in bench.tap.sent[10:]} == {0xFE}


@pytest.mark.ardupilot
@pytest.mark.slow
@pytest.mark.parametrize("through_mavproxy", [False, True])
def test_arduplane_signed_at_57600_baud_with_loss_and_delay(cli, tmp_path, through_mavproxy):
    if through_mavproxy and not importlib.util.find_spec("MAVProxy"):
        if os.environ.get("CTAA_HIL_REQUIRE_ARDUPILOT"):
            pytest.fail("MAVProxy is required, but is not installed")
        pytest.skip("MAVProxy is not installed: pip install '.[mavproxy]'")
    quiet = {f"SR1_{name}": 0 for name in ("RAW_SENS", "RC_CHAN", "RAW_CTRL", "EXTRA3")}
    mission, radio = (
        load_mission("gauntlet-single", {"sitl.parameters": quiet}),
        Radio(57600, BAD_AIR),
    )
    fleet = ArduPilotFleet(plan_for(mission, 4), find_binary(PLANE), serial1_port=radio.port)
    with Bench(mission, "ardupilot", fleet=fleet) as bench:
        bench.callback(radio.close)
        bench.each_step = lambda: radio.pump(fleet.time_s)
        key = hashlib.sha256(PASSPHRASE.encode()).digest()
        bench.add_ground_station(key)
        bench.run_for(12)
        setup = {
            "target_system": 1,
            "target_component": 1,
            "secret_key": tuple(key),
            "initial_timestamp": int((time.time() - 1_420_070_400) * 1e5),
        }
        fleet.relays[1].injector.send(("SETUP_SIGNING", setup))
        bench.run_for(3)
        url = f"{radio.device},57600"
        if through_mavproxy:
            address = f"127.0.0.1:{free_udp_port()}"
            options = ("--daemon", "--streamrate=-1", "--default-modules=link,output")
            command = (sys.executable, "-m", "MAVProxy.mavproxy", f"--master={url}", *options)
            cli.spawn(*command, f"--out=udp:{address}", env={"HOME": tmp_path})
            url = f"udpin:{address}"

        unsigned = cli.start(*FLY, "--connect", url)
        bench.run_until(lambda: unsigned.poll() is not None)
        assert "signing" in unsigned.finish(3).err and not bench.tap.state.armed
        signed = cli.start(*FLY, "--connect", url, env={"CTAA_HIL_SIGNING_KEY": PASSPHRASE})
        assert_flies(bench, signed)
