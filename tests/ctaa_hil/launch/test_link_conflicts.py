"""Other programs on the aircraft's links: a second copy of `fly`, and MAVProxy."""

import importlib.util
import os
import socket
import sys
from contextlib import suppress

import pytest

from autopilot_bridge.codec import Encoder
from autopilot_bridge.firmware import PLANE
from autopilot_bridge.messages import mavlink
from ctaa_hil import load_mission
from ctaa_hil.launch.simulators import plan_for
from sitl.ardupilot.fleet import ArduPilotFleet
from sitl.ardupilot.locate import find_binary
from tests.support.bench import GAUNTLETS, GROUND_STATION, Bench
from tests.support.radio import Radio, free_udp_port

pytestmark = pytest.mark.whole

SPEEDUP = 15
FLY = ("--takeoff", "--no-report", "--json", "--set", "threats=[]")
WATCHES_255 = {"sitl.parameters": {"FS_GCS_ENABL": 1}}


def has_ended(*processes):
    return lambda: any(each.poll() is not None for each in processes)


def assert_only_one_flies(bench, first, second):
    # At full pace, the first could finish its flight while the second is still importing.
    bench.run_in_real_time(lambda: "reading" in second.err or second.poll() is not None, 2)
    bench.run_until(has_ended(second), 900)
    assert "another copy of this program" in second.finish(3).err
    bench.run_until(has_ended(first), 900)
    assert first.finish(0).json["invalid_because"] is None


@pytest.mark.parametrize("kind", GAUNTLETS)
def test_a_second_copy_on_a_router_refuses(cli, backend, kind):
    with Bench(load_mission(GAUNTLETS[kind]), backend, SPEEDUP) as bench:
        command = ("fly", GAUNTLETS[kind], *bench.listen(), *FLY)
        first = cli.start(*command, "--out", "first")
        bench.run_until(lambda: bench.tap.said("taking off"), 900)
        assert_only_one_flies(bench, first, cli.start(*command, "--out", "second"))


@pytest.mark.slow
def test_of_two_copies_that_start_together_one_flies(cli):
    with Bench(load_mission("gauntlet-single"), "builtin", SPEEDUP) as bench:
        both = [
            cli.start("fly", "gauntlet-single", *bench.listen(), *FLY, "--out", n) for n in "ab"
        ]
        bench.run_until(has_ended(*both), 900)
        assert_only_one_flies(bench, *sorted(both, key=lambda each: each.poll() is not None))


def two_port_plane(changes=None):
    mission, radio = load_mission("gauntlet-single", changes), Radio(921600)
    fleet = ArduPilotFleet(plan_for(mission, 5), find_binary(PLANE), serial1_port=radio.port)
    bench = Bench(mission, "ardupilot", fleet=fleet)
    bench.callback(radio.close)
    bench.each_step = lambda: radio.pump(fleet.time_s)
    return bench, f"{radio.device},921600"


@pytest.mark.ardupilot
def test_a_second_copy_on_another_port_refuses(cli):
    bench, serial = two_port_plane()
    with bench:
        bench.add_ground_station()
        first = cli.start("fly", "gauntlet-single", *bench.listen(), *FLY, "--out", "first")
        bench.run_until(lambda: bench.tap.said("taking off"), 900)
        second = cli.start("fly", "gauntlet-single", "--connect", serial, *FLY, "--out", "second")
        assert_only_one_flies(bench, first, second)


def checked(cli, bench, *connect):
    process = cli.start("check", "gauntlet-single", *connect)
    bench.run_until(has_ended(process), 900)
    return process.finish(0).out


def test_a_computer_that_heartbeats_as_the_ground_station_is_named(cli):
    with Bench(load_mission("gauntlet-single", WATCHES_255), "builtin", SPEEDUP) as bench:
        assert "ground-station heartbeat" not in checked(cli, bench, *bench.listen())
        beat = {
            "type": mavlink.MAV_TYPE_ONBOARD_CONTROLLER,
            "autopilot": mavlink.MAV_AUTOPILOT_INVALID,
        }
        other, encoder = bench.enter_context(bench.fleet.relays[1].attach()), Encoder(255, 77)
        bench.each_step = lambda: other.send(encoder.encode("HEARTBEAT", beat))
        lines = checked(cli, bench, *bench.listen())
        assert "component 77 also heartbeats as sysid 255" in lines
        assert "dead man's handle: not running" in lines


def start_mavproxy(cli, home, serial, *options):
    """Returns the URL of its first output."""
    is_required = os.environ.get("CTAA_HIL_REQUIRE_ARDUPILOT")
    if not (importlib.util.find_spec("MAVProxy") or is_required):
        pytest.skip("MAVProxy is not installed: pip install '.[mavproxy]'")
    address = f"127.0.0.1:{free_udp_port()}"
    options += ("--daemon", "--streamrate=-1", "--default-modules=link,output")
    command = (sys.executable, "-m", "MAVProxy.mavproxy", f"--master={serial}")
    cli.spawn(*command, f"--out=udp:{address}", *options, env={"HOME": home})
    return f"udpin:{address}"


@pytest.mark.ardupilot
@pytest.mark.parametrize("quiet", [(), ("--heartbeat-rate=0",)])
def test_mavproxy_masks_the_failsafe_unless_it_is_started_as_the_manual_says(cli, tmp_path, quiet):
    bench, serial = two_port_plane(WATCHES_255)
    with bench:
        bench.add_ground_station()
        lines = checked(cli, bench, "--connect", start_mavproxy(cli, tmp_path, serial, *quiet))
    assert ("Start it with --heartbeat-rate=0" in lines) == (not quiet)


@pytest.mark.ardupilot
def test_a_ground_station_on_mavproxys_other_output_is_no_go(cli, tmp_path):
    bench, serial = two_port_plane()
    with bench, socket.socket(type=socket.SOCK_DGRAM) as station:
        station.bind(("127.0.0.1", 0))
        other = f"--out=udp:127.0.0.1:{station.getsockname()[1]}"
        url = start_mavproxy(cli, tmp_path, serial, "--heartbeat-rate=0", other)
        encoder = Encoder(255, 190)
        process, beats = cli.start("check", "gauntlet-single", "--connect", url), 0
        while process.poll() is None:
            bench.run_for(1)
            with suppress(BlockingIOError):
                address = station.recvfrom(1024, socket.MSG_DONTWAIT)[1]
                beats += bool(station.sendto(encoder.encode("HEARTBEAT", GROUND_STATION), address))
    assert beats > 5 and "MAVProxy passes nothing" in " ".join(process.finish(3).out.split())
