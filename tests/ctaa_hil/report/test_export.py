import json
import math
from xml.etree import ElementTree

import numpy as np
import pytest
import shapely
from pymavlink import mavutil, mavwp

from autopilot_bridge.messages import mavlink
from ctaa_hil import load_mission
from ctaa_hil.mission.files import mission_text
from ctaa_hil.mission.formats.fences.field import flying_field
from ctaa_hil.mission.formats.fences.read import read_fence_file
from ctaa_hil.report.export import FORMATS, thinned
from ctaa_hil.report.routes import routes_of
from tests.support.bench import Bench
from tests.support.setups import box

pytestmark = pytest.mark.whole


def test_thinning_keeps_to_its_tolerance():
    angles = np.linspace(0, math.tau, 500)
    circle_m = np.column_stack([100 * np.cos(angles), 100 * np.sin(angles), 0 * angles])
    kept_m = thinned(circle_m, 2.0)
    assert len(kept_m) < 25  # sixteen chords are the fewest that could do
    assert np.linalg.norm((kept_m[1:] + kept_m[:-1]) / 2, axis=1).min() >= 98


def test_it_says_how_much_room_a_plane_has_to_circle_at_the_end(cli):
    said = cli.run("export", "gauntlet-single", "--format", "plan", "--out", "a").err
    assert "700 m from the airspace's edge" in said and "WP_LOITER_RAD" in said


def test_each_format(cli, reactive_run, tmp_path):
    for form in ("waypoints", "plan", "kml", "csv"):
        assert (
            "within 5 m" in cli.run("export", reactive_run[0], "--format", form, "--out", "x").err
        )
    loader = mavwp.MAVWPLoader()
    loader.load(str(tmp_path / "x/1-primary.waypoints"))
    goal = load_mission("gauntlet-reactive").frame.to_global(500.0, 0.0)
    assert (loader.wp(loader.count() - 1).x, loader.wp(loader.count() - 1).y) == pytest.approx(
        goal, abs=1e-6
    )
    plan = json.loads((tmp_path / "x/1-primary.plan").read_text())
    assert len(plan["mission"]["items"]) == loader.count() - 1  # home is no item
    assert len(plan["geoFence"]["polygons"][0]["polygon"]) == 4
    names = [
        each.text for each in ElementTree.parse(tmp_path / "x/routes.kml").findall(".//{*}name")
    ]
    assert names[0].startswith("</script>") and names[-1] == "fence"
    assert "\n'=1+1" in (tmp_path / "x/routes.csv").read_text()
    assert (
        "in the way"
        in cli.run("export", reactive_run[0], "--format", "kml", "--out", "x", status=2).err
    )


def upload(bench, path):
    loader = mavwp.MAVWPLoader(1, 1)
    loader.load(str(path))
    link = mavutil.mavlink_connection(bench.listen()[1])
    bench.callback(link.close)
    link.mav.mission_count_send(1, 1, loader.count())
    answers = []

    def serve():
        while message := link.recv_msg():
            if message.get_type() == "MISSION_REQUEST":
                link.mav.send(loader.wp(message.seq))
            elif message.get_type() == "MISSION_ACK":
                answers.append(message.type)

    bench.each_step = serve
    bench.run_until(lambda: answers, 60)
    assert answers == [mavlink.MAV_MISSION_ACCEPTED]


@pytest.mark.ardupilot
@pytest.mark.parametrize("source", ["flown", "planned"])
def test_arduplane_flies_an_exported_mission_to_the_goal(cli, single_run, tmp_path, source):
    if source == "planned":
        cli.run("plan", "gauntlet-single", "--out", "planned.yaml")
    cli.run(
        "export",
        single_run[0] if source == "flown" else "planned.yaml",
        "--format",
        "waypoints",
        "--out",
        "x",
    )
    with Bench(load_mission("gauntlet-single"), "ardupilot") as bench:
        bench.tap.command(mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, 24, 500_000)
        bench.run_for(30)
        upload(bench, tmp_path / "x/1-primary.waypoints")
        bench.tap.select("AUTO")
        bench.tap.command(mavlink.MAV_CMD_COMPONENT_ARM_DISARM, 1)
        bench.run_until(lambda: math.dist(bench.tap.state.position[1:3], (500, 0)) < 50, 150)
        assert bench.tap.state.mode == "AUTO"
        assert max(abs(at.north_m) for at in bench.tap.positions()) > 230  # it took the detour


@pytest.mark.parametrize(
    ("form", "name"),
    [("waypoints", "fence.txt"), ("plan", "1-primary.plan"), ("kml", "routes.kml")],
)
def test_an_export_carries_the_keep_outs_and_goes_round_them(tmp_path, form, name):
    keep_out = [
        {"centre": (0, 10), "radius_m": 50},
        {"name": "pits", "polygon": box(0, 500, 99, 600)},
    ]
    mission = load_mission("gauntlet-single", {"keep_out": keep_out, "airframe.speed_mps": 21.6})
    (tmp_path / "m.yaml").write_text(mission_text(mission))
    _, routes = routes_of("m.yaml", 5)
    assert mission.airspace.region.contains(shapely.LineString(routes[0].points_m[:, :2]))
    (tmp_path / name).write_text(FORMATS[form](mission, routes, "")[name])
    field = flying_field(read_fence_file(tmp_path / name), [], None)
    assert len(field.keep_out) == 2
    assert field.airspace.region.area == pytest.approx(mission.airspace.region.area, rel=1e-4)
    if form == "waypoints":  # Mission Planner drops row 0
        loader = mavwp.MAVWPLoader()
        loader.load(name)
        commands = [loader.wp(n).command for n in range(loader.count())]
        assert commands == [5000, *[5001] * 4, 5004, *[5002] * 4]
    if form == "plan":
        assert '"cruiseSpeed": 22,' in (text := (tmp_path / name).read_text())
        assert '"hoverSpeed": 22,' in text
