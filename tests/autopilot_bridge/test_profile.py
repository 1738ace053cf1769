"""Reading an aircraft's parameters and fence, over a bad link too."""

import pytest

from autopilot_bridge.fence import FenceItem, fence_shapes
from autopilot_bridge.geodesy import LocalFrame
from ctaa_hil import load_mission
from ctaa_hil.flight.preflight.survey import parameters_to_read
from sitl.faults import Fault
from tests.support.field import Field
from tests.support.setups import INCLUSION, KEEP_OUT_CIRCLE, box

CORNERS_M = [(100.0 * n, n * n) for n in range(30)]
BAD_AIR = [Fault("loss", fraction=0.2), Fault("delay", delay_s=0.2)]


def upload(at, *shapes):
    steps = at.upload_fence(*shapes)
    at.run_until(lambda: next(steps, True))


@pytest.fixture
def at(backend, tmp_path):
    parameters = {"ROLL_LIMIT_DEG": 41, "RCMAP_YAW": 2}
    with Field(load_mission("gauntlet-single"), backend, tmp_path, parameters) as at:
        upload(at, (INCLUSION, CORNERS_M), (KEEP_OUT_CIRCLE, (5, 6), 70))
        relay, at.vehicle = at.fleet.relays[1], at.connect()
        relay._switch_faults, relay._active = (lambda mission_s: None), BAD_AIR
        at.vehicle.profile_reader.start(lambda _: parameters_to_read(at.vehicle.profile))
        began_s = at.fleet.time_s
        at.run_until(lambda: at.vehicle.profile_reader.is_done)
        at.took_s = at.fleet.time_s - began_s
        yield at


def test_it_is_read_whole_through_loss_and_within_a_slow_radios_means(at):
    profile = at.vehicle.profile
    busiest = max(
        sum(len(p.frame) for s, p in at.tap.sent if first_s <= s < first_s + 1)
        for first_s, _ in at.tap.sent
    )
    print(f"read in {at.took_s:.1f} s, at up to {busiest} bytes a second")
    assert at.took_s < 30 and busiest < 5760 / 3 and at.tap.commanding() == []
    lacking = {name for name in parameters_to_read(profile) if name not in profile.parameters}
    assert len(lacking & {"ARMING_CHECK", "ARMING_SKIPCHK"}) == 1  # each version has one
    assert lacking - {"FENCE_MARGIN_XY", "ARMING_CHECK", "ARMING_SKIPCHK"} <= {
        *("FENCE_ALT_MAX_TP", "FENCE_ALT_MIN_TP", "MAV_GCS_SYSID_HI", "GUIDED_TIMEOUT"),
        *("AFS_ENABLE", "CHUTE_ENABLED", "GUIDED_P"),
    }
    assert profile.parameters["ROLL_LIMIT_DEG"] == 41 and "RC4_TRIM" not in profile.parameters
    polygon, circle = profile.fence_shapes
    assert [pytest.approx(each, abs=0.03) for each in CORNERS_M] == list(polygon.points_m)
    assert (polygon.is_keep_out, circle.is_keep_out, circle.radius_m) == (False, True, 70)


def test_a_change_is_found_although_its_news_is_lost(at):
    at.tap.rewrite = lambda packet: (
        b"" if packet.name.startswith(("PARAM", "MIS")) else packet.frame
    )
    at.set_parameter("ROLL_LIMIT_DEG", 33)
    upload(at, (INCLUSION, [(x, -y) for x, y in CORNERS_M]), (KEEP_OUT_CIRCLE, (5, 6), 70))
    at.tamper("nothing")
    profile = at.vehicle.profile
    at.run_until(lambda: profile.parameters["ROLL_LIMIT_DEG"] == 33, 200)
    at.run_until(lambda: profile.fence_shapes[0].points_m[-1][1] < 0, 60)
    assert all(north_m < 0.1 for _, north_m in profile.fence_shapes[0].points_m)
    upload(at, (INCLUSION, box(0, 0, 9, 9)))
    at.run_until(lambda: len(profile.fence_shapes) == 1, 100)


@pytest.mark.parametrize(
    "items",
    [
        [(5001, 2)] * 2,
        [(5001, 4)] * 3,
        [(5002, float("nan"))] * 3,
        [(5003, 0)],
        [(5004, 1e30)],
        [(5006, 9)],
    ],
)
def test_items_that_make_no_shape_are_unknown(items):
    assert (
        fence_shapes([FenceItem(*each, 1, 1) for each in items], LocalFrame(1, 1).to_local) is None
    )
