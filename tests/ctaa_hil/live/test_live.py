import csv
import json
import os
import re
import signal
import socket
import sys
import time
from http.client import HTTPConnection
from types import SimpleNamespace
from unittest import mock
from urllib.parse import urlsplit

import pytest

from autopilot_bridge.codec import Encoder, Parser
from autopilot_bridge.errors import BadInput
from autopilot_bridge.messages import mavlink
from autopilot_bridge.traffic import Traffic, simulated_traffic_fields
from autopilot_bridge.transports import SocketTransport
from ctaa_hil import fly, load_mission
from ctaa_hil.cli.watch import watch
from ctaa_hil.launch.request import FlyRequest
from ctaa_hil.launch.sortie import SortieRequest, fly_sortie
from ctaa_hil.launch.viewer import viewer_for
from ctaa_hil.launch.watch import LinkSource
from ctaa_hil.live.folder import FolderSource
from ctaa_hil.live.scene import Scene
from ctaa_hil.mission.files import changed, mission_text
from ctaa_hil.run import layout
from ctaa_hil.run.announcements import Countdown, Postponed
from sitl.builtin.fleet import BuiltinFleet
from tests.support.browser import DESKTOP, TABLET, fits_the_window, traces
from tests.support.processes import children_of, eventually, is_alive

pytestmark = pytest.mark.whole

PLANE = {"type": mavlink.MAV_TYPE_FIXED_WING, "autopilot": mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA}


@pytest.fixture
def before_each_step(monkeypatch):
    """The simulator, and so the flight, waits for whatever is called here."""

    def install(call):
        advance = BuiltinFleet.advance
        monkeypatch.setattr(BuiltinFleet, "advance", lambda fleet: (call(fleet), advance(fleet)))

    return install


def in_flight(boot_s):
    """An aircraft's packets, as bytes."""
    autopilot, place = Encoder(1, 1), {"lat": -353632610, "lon": 1491652300, "relative_alt": 90_000}
    return (
        autopilot.encode("HEARTBEAT", PLANE)
        + autopilot.encode("GPS_RAW_INT", {"fix_type": 3})
        + autopilot.encode("GLOBAL_POSITION_INT", place | {"time_boot_ms": boot_s * 1000})
    )


def said(text, severity=mavlink.MAV_SEVERITY_NOTICE):
    return Encoder(1, 191).encode("STATUSTEXT", {"severity": severity, "text": text.encode()})


@pytest.mark.slow
def test_the_page_follows_a_flight_that_a_frozen_or_killed_viewer_does_not_change(
    reactive_run, open_page, before_each_step, tmp_path
):
    reference, expected = reactive_run
    lines = map(json.loads, (reference / layout.EVENTS).read_text().splitlines())
    start_s = next(line["start_clock_s"] for line in lines if line["kind"] == "start")

    def until_shown(selector, pattern):
        """Lets the flight go on in about real time, since one that is held up has gone silent."""
        while not page.locator(selector, has_text=re.compile(pattern)).count():
            time.sleep(0.05)
            yield

    def counting_down():
        yield from until_shown("#phase", r"Start in (1\d|2[0-6]) s")
        card = r"primary.*GUIDED · lining up\s*100\s*m high\s*2\d\s*m/s\s*100%"
        yield from until_shown(".card", card)
        assert page.locator("#run").inner_text() == "Run 1 of 1: csbez"
        assert "</script>" in page.locator("#mission").inner_text() and fits_the_window(page)
        assert page.locator(".card h2").nth(1).inner_text() == "=1+1 $x^$"
        page.locator("#map text", has_text="<img src=x onerror=alert(1)>").wait_for()
        page.set_viewport_size(DESKTOP)

    def running():
        yield from until_shown("body:has(#alarm[hidden]) #phase", r"Running [12]\d s")
        page.locator(".outcome", has_text="run 1: captured by <img src=x").wait_for()
        pursuer_m = traces(page, "#map", "pursuer")[1]["x"][0]
        assert pursuer_m < 0 and len(traces(page, "#map", "trail")[0]["x"]) > 100
        assert traces(page, "#map", "fence")[0]["x"] and fits_the_window(page)
        page.locator(".card.stale", has_text="No data for").first.wait_for()  # as we hold it up
        page.locator("#alarm", has_text="CONTROLLER SILENT").first.wait_for()
        os.kill(viewer, signal.SIGSTOP)
        page.locator(".lost #alarm", has_text="NOT LIVE").wait_for()

    def killed():
        os.kill(viewer, signal.SIGKILL)
        yield

    def follow_script(fleet):
        if script and fleet.time_s > script[0][0] and next(script[0][1], True):
            script.pop(0)

    script = [
        (start_s - 25, counting_down()),
        (start_s + 10.5, running()),
        (start_s + 35, killed()),
    ]
    before_each_step(follow_script)
    us = SimpleNamespace(pid=os.getpid())
    others = set(children_of(us))
    with viewer_for(tmp_path / "run") as url:
        (viewer,) = set(children_of(us)) - others
        assert os.getpriority(os.PRIO_PROCESS, viewer) == min(os.nice(0) + 10, 19)
        page = open_page(url, TABLET)
        page.get_by_text("Waiting for a flight").wait_for()
        flown = fly(reference / layout.MISSION, sitl="builtin", out="run")
    assert script == [] and flown["vehicles"] == expected["vehicles"]
    decisions = [each / layout.DECISIONS for each in (reference, tmp_path / "run")]
    assert decisions[0].read_bytes() == decisions[1].read_bytes()


def test_a_link_and_a_sortie_folder_show_one_run_after_another(before_each_step, tmp_path):
    mission = load_mission("gauntlet-reactive")
    mission = changed(mission, {"vehicles": mission.model_dump(mode="json")["vehicles"][:1]})
    folder, links, seen = FolderSource(tmp_path / "day"), [], {}

    def look(fleet):
        if not links:
            links.append(LinkSource(mission, [SocketTransport("radio", fleet.relays[1].attach())]))
        links[0].step()
        state = links[0].as_data()
        if state["phase"] == "running" and 5 <= state["run_s"] < 5.05:
            seen[state["run"]["number"]] = state
        if state["phase"] == "countdown":
            folder.step()

    before_each_step(look)
    request = FlyRequest(mission, out=tmp_path / "day", backend="builtin")
    sortie = fly_sortie(request, SortieRequest(laws=["direct", "csbez"]))
    links[0].close()
    for number, law in enumerate(("direct", "csbez"), start=1):
        with (sortie.runs[number - 1].folder / layout.THREATS).open() as file:
            flown = [row for row in csv.DictReader(file) if row["time_s"] == "5.0"]
        assert seen[number]["run"]["law"] == law and len(flown) == 2
        for pose, row in zip(seen[number]["threats"], flown, strict=True):
            for key in ("east_m", "north_m"):
                assert pose[key] == pytest.approx(float(row[key]), abs=1)
    eventually(lambda: folder.step() or folder.as_data().get("phase") == "over")
    state, outcome = folder.as_data(), sortie.runs[1].result.vehicles[0].outcome
    assert state["run"]["number"] == 2
    assert state["aircraft"][0]["outcome"].startswith(f"run 2: {outcome}")
    assert seen[2]["aircraft"][0]["outcome"] == ""
    eventually(lambda: folder.step() or folder.as_data()["ending"])
    state = folder.as_data()
    assert state["ending"] == {"text": "2 of the 2 runs are valid.", "good": True}
    assert [(each["number"], each["valid"]) for each in state["results"]] == [(1, True), (2, True)]
    assert "airspeed 2" in state["results"][0]["remarks"][0]


def test_a_finished_run_is_stale_at_once_and_damage_is_skipped(single_run, tmp_path):
    for name in (layout.MISSION, layout.TLOG, layout.THREATS):
        whole = (single_run[0] / name).read_bytes()
        spoilt = whole[:5000] + b"\xfd\xff" * 9 + whole[5000:] + b"\xfd,nan"
        (tmp_path / name).write_bytes(whole if name == layout.MISSION else spoilt)
        os.utime(tmp_path / name, (time.time() - 100,) * 2)
    source = FolderSource(tmp_path)
    source.step()
    (aircraft,) = source.as_data()["aircraft"]
    assert (
        aircraft["stale"] and aircraft["silent_s"] >= 100 and aircraft["outcome"] == "run 1: goal"
    )


@pytest.mark.parametrize(
    ("then", "phase"),
    [
        (in_flight(105), "countdown"),
        (said(Postponed().text), "waiting"),
        (said("CTAA quiet: mode changed from outside"), "waiting"),
        (in_flight(108) + in_flight(116), "waiting"),  # `fly` has died
    ],
    ids=["kept", "postponed", "taken over", "not repeated"],
)
def test_a_countdown_can_be_called_off(then, phase):
    scene = Scene(load_mission("gauntlet-single"))
    for packet in Parser().feed(in_flight(100) + said(Countdown.to(1.8e9, in_s=30).text) + then):
        scene.hear(packet, 0.0)
    assert scene.phase == phase


def test_on_a_link_it_only_listens_and_the_server_only_answers_get_on_loopback(cli):
    mission = load_mission("gauntlet-single")
    traffic = Traffic(1, mission.threats[0].name, 12.0, 34.0, 600.0, 0.0, 10.0)
    report = Encoder(1, 156).encode(
        "ADSB_VEHICLE", simulated_traffic_fields(traffic, mission.frame)
    )
    with (
        socket.socket(type=socket.SOCK_DGRAM) as udp,
        socket.create_server(("127.0.0.1", 0)) as tcp,
    ):
        udp.bind(("127.0.0.1", 0))
        udp.settimeout(60)
        urls = (f"udpout:127.0.0.1:{udp.getsockname()[1]}", f"tcp:127.0.0.1:{tcp.getsockname()[1]}")
        flags = ("--connect", urls[0], "--connect", urls[1], "--set", "vehicles.0.name=one")
        watcher = cli.start("watch", "gauntlet-single", *flags)
        heard, peer = udp.recvfrom(999)
        udp.sendto(in_flight(100) + said("CTAA warning: take over", 4) + report, peer)
        url = urlsplit(eventually(lambda: watcher.out).split()[-1])

        def ask(path, method="GET", **headers):
            connection = HTTPConnection(url.hostname, url.port, timeout=60)
            connection.request(method, path, headers=headers)
            return connection.getresponse()

        eventually(lambda: json.load(ask("/state"))["aircraft"][0]["pose"])
        state = json.load(ask("/state"))
        assert state["aircraft"][0]["warnings"] == ["take over"]
        assert state["threats"][0]["east_m"] == pytest.approx(12, abs=0.1)
        assert url.hostname == "127.0.0.1" and json.load(ask("/scenery"))["labels"] == ["one"]
        assert ask("/state", Host="other.example").status == 403
        assert ask("/state", "POST").status == 501 and ask("/mission.yaml").status == 404
        heard += udp.recv(999)  # by now it has had a second in which to ask the aircraft things
        watcher.terminate()
        watcher.finish(0)
        udp.setblocking(False)
        with pytest.raises(BlockingIOError):
            while True:
                heard += udp.recv(999)
        with tcp.accept()[0] as stream:
            assert stream.recv(999) == b""
    assert {(each.name, each.sysid) for each in Parser().feed(heard)} == {("HEARTBEAT", 254)}


@pytest.mark.slow
def test_the_viewer_ends_with_a_parent_that_is_killed_and_costs_it_no_imports(cli):
    program = """
import pathlib, sys, time
from ctaa_hil.launch.viewer import viewer_for
with viewer_for(pathlib.Path("run")):
    print({"http.server", "matplotlib", "plotly"} & set(sys.modules), "up", file=sys.stderr)
    time.sleep(200)
"""
    parent = cli.spawn(sys.executable, "-c", program)
    parent.wait_for("up")
    (viewer,) = children_of(parent)
    parent.kill()
    assert parent.err == "set() up\n"
    eventually(lambda: not is_alive(viewer))


def test_bad_input_names_the_fix(tmp_path):
    with pytest.raises(BadInput, match="add --connect URL"):
        watch("gauntlet-single")
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(BadInput, match="--port"):
        watch(str(tmp_path), port=taken.getsockname()[1])
    (tmp_path / "saturday").mkdir()
    (tmp_path / "saturday" / layout.MISSION).touch()
    with pytest.raises(BadInput, match=r"not the folder of a run.* such as .*saturday"):
        watch(str(tmp_path))
    assert "no such folder yet" in FolderSource(tmp_path / "sundy").as_data()["notes"][0]


def test_a_run_is_read_to_its_end_after_the_next_has_begun(single_run, tmp_path):
    def begin(number):
        run = tmp_path / f"run-{number:03}"
        run.mkdir()
        (run / layout.MISSION).write_text(mission_text(mission))
        return run

    mission = load_mission("gauntlet-team", {"vehicles.1.simulated": True})
    first, source = begin(1), FolderSource(tmp_path)
    with mock.patch("time.monotonic", return_value=time.monotonic()) as clock:
        source.step()
        earlier = source.scene
        begin(2)
        for _ in range(2):
            clock.return_value += 0.15
            source.step()
    (first / layout.TLOG).write_bytes(bytes(8) + said("CTAA run 1: goal"))
    (first / layout.RESULT).write_text(json.dumps(single_run[1]))
    eventually(lambda: source.step() or source.scene is not earlier)
    state = source.as_data()
    assert (
        state["results"][0]["outcomes"]["primary"] == "goal" and not state["aircraft"][0]["outcome"]
    )
    assert source.scene.scenery["labels"] == ["primary", "escort (simulated)", "decoy"]
