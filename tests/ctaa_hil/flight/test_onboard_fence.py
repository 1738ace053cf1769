"""Whether a mission fits the aircraft's own fence, and whether that fence would catch."""

import math

import pytest

from autopilot_bridge.fence import FenceItem, fence_shapes
from autopilot_bridge.geodesy import LocalFrame
from ctaa_hil import load_mission
from ctaa_hil.airframes import AIRFRAMES
from ctaa_hil.airspace.polygon import room_m
from ctaa_hil.flight.assignment import assignments
from ctaa_hil.flight.preflight.fence import OnboardFence
from tests.support.profiles import MISSIONS, checks_of, not_go, sound_aircraft
from tests.support.setups import HEADING, box

ITEMS, BOTH = {"FENCE_TYPE": 5}, {"FENCE_TYPE": 7}
SAME = (False, box(-1500, -900, 1200, 900))
AUTO = {"FENCE_ENABLE": 0, "FENCE_AUTOENABLE": 1}
NET, AREA, HEIGHTS = "onboard fence", "fence area", "fence heights"


def fence_of(kind, parameters, *shapes):
    (assignment,) = assignments(load_mission(MISSIONS[kind]))
    return OnboardFence(sound_aircraft(kind, parameters, shapes), AIRFRAMES[kind], assignment)


@pytest.mark.parametrize(
    ("parameters", "shapes", "status", "expected"),
    [
        (ITEMS, [SAME], {}, ""),
        (ITEMS, None, {}, f"NO-GO {NET}, NO-GO {AREA}"),
        (ITEMS, [], {}, f"NO-GO {NET}"),
        (BOTH, [], {}, ""),
        ({"FENCE_TYPE": 6}, [], {}, "WARN fence ceiling"),
        ({"FENCE_ENABLE": 0}, [], {}, f"NO-GO {NET}"),
        ({"FENCE_ENABLE": 0}, [], {"fence_on": True}, ""),
        ({}, [], {"fence_on": False}, f"NO-GO {NET}"),
        (AUTO, [], {}, f"WARN {NET}"),
        (AUTO, [], {"armed": True}, f"NO-GO {NET}"),
        ({}, [], {"fence_breached": True}, f"NO-GO {AREA}"),
        ({"FENCE_RADIUS": 2890}, [], {}, ""),
        ({"FENCE_RADIUS": 2910}, [], {}, f"WARN {NET}"),
        ({"FENCE_RADIUS": 1680}, [], {}, ""),
        ({"FENCE_RADIUS": 1500}, [], {}, f"WARN {AREA}"),
        ({"FENCE_RADIUS": 720}, [], {}, f"NO-GO {AREA}"),
        ({"FENCE_RADIUS": 1500}, [], {"home_m": (-1000, 0)}, f"NO-GO {AREA}"),
        (BOTH, [(True, [(0, 0)], 100)], {}, ""),
        (BOTH, [(True, [(500, 10)], 20)], {}, f"NO-GO {AREA}"),
        (BOTH, [(True, box(0, -1000, 10, 1000))], {}, f"NO-GO {AREA}"),
        (BOTH, [(True, [(-560, 0)], 5)], {}, f"NO-GO {AREA}"),
        (BOTH, [(True, box(580, -50, 650, 50))], {}, ""),
        (BOTH, [(True, box(570, -50, 650, 50))], {}, f"NO-GO {AREA}"),
        (ITEMS, [SAME, (False, [(0, 0)], 300)], {}, f"NO-GO {AREA}"),
        (ITEMS | {"FENCE_OPTIONS": 2}, [SAME, (False, [(0, 0)], 300)], {}, ""),
        (ITEMS, [SAME, (False, [(9000, 0)], 300)], {}, f"NO-GO {AREA}"),
        ({"FENCE_TYPE": 3, "FENCE_ALT_MAX": 107}, [], {}, ""),
        ({"FENCE_TYPE": 3, "FENCE_ALT_MAX": 106}, [], {}, f"NO-GO {HEIGHTS}"),
        ({"FENCE_TYPE": 3, "FENCE_ALT_MAX": 105, "FENCE_MARGIN": 0}, [], {}, ""),
        ({"FENCE_TYPE": 11, "FENCE_ALT_MIN": 93}, [], {}, ""),
        ({"FENCE_TYPE": 11, "FENCE_ALT_MIN": 94}, [], {}, f"NO-GO {HEIGHTS}"),
        ({"FENCE_TYPE": 3, "FENCE_ALT_MAX": 607, "FENCE_ALT_MAX_TP": 0}, [], {}, ""),
        (
            {"FENCE_TYPE": 3, "FENCE_ALT_MAX": 606, "FENCE_ALT_MAX_TP": 0},
            [],
            {},
            f"NO-GO {HEIGHTS}",
        ),
        ({"FENCE_TYPE": 3, "FENCE_ALT_MAX": 120, "FENCE_ALT_MAX_TP": 3}, [], {}, f"WARN {HEIGHTS}"),
        ({"FENCE_TYPE": 3, "FENCE_ALT_MAX": 120, "FENCE_ALT_MIN_TP": 3}, [], {}, ""),
    ],
    ids=str,
)
def test_on_the_heading_channel(parameters, shapes, status, expected):
    aircraft = sound_aircraft("plane", parameters, shapes, **status)
    checks = checks_of(aircraft, "plane", HEADING)
    assert not_go([each for each in checks if "fence" in each.item]) == expected


@pytest.mark.parametrize(("radius_m", "level"), [(560, "NO-GO"), (570, "WARN")])
def test_a_circle_can_be_too_small_wherever_home_is(radius_m, level):
    aircraft = sound_aircraft("plane", {"FENCE_RADIUS": radius_m}, home_m=None)
    aircraft.is_live = False
    assert not_go(checks_of(aircraft, "plane")) == f"WARN {NET}, {level} {AREA}, WARN way home"


@pytest.mark.parametrize(("kind", "margin_m"), [("plane", 0), ("copter", 7)])
def test_the_airspace_is_what_both_fences_allow(kind, margin_m):
    shapes = ((False, box(-2000, -2000, 2000, 200)), (True, box(0, 50, 20, 70)))
    airspace_m = fence_of(kind, ITEMS | {"FENCE_MARGIN": 7}, *shapes).airspace().rings_m
    rooms_m = [
        room_m(*place_m, airspace_m) for place_m in ((-99.0, 180.0), (10.0, 30.0), (10.0, 55.0))
    ]
    assert rooms_m == pytest.approx([20 - margin_m, 20 - margin_m, -5 - margin_m])


def test_the_place_beyond_the_fence_is_outside_every_part_of_it():
    east_m, north_m = fence_of("plane", BOTH, (False, box(-50, -50, 4000, 900))).place_beyond_m()
    assert east_m > 4000 and math.hypot(east_m, north_m) > 2000 and north_m > 2000
    assert fence_of("plane", ITEMS).place_beyond_m() is None


@pytest.mark.parametrize(
    ("parameters", "shapes", "remedy"),
    [
        ({"FENCE_RADIUS": 600}, [], "Raise FENCE_RADIUS, or move"),
        (
            ITEMS | {"FENCE_RADIUS": 1},
            [(False, box(0, 0, 9, 9))],
            "Redraw the fence items of FENCE_TYPE, or move",
        ),
    ],
)
def test_only_the_parts_in_fence_type_are_blamed(parameters, shapes, remedy):
    assert fence_of("plane", parameters, *shapes).check_area().remedy.startswith(remedy)


def test_shapes_that_fence_type_leaves_out_narrow_nothing():
    fence = fence_of("plane", {"FENCE_TYPE": 2}, (True, [(0, 0)], 300))
    assert not fence.airspace().keep_outs and fence.check_heights() is None


def test_a_keep_out_circle_is_wholly_outside_the_airspace():
    airspace = fence_of("plane", BOTH, (True, [(0, 400)], 100)).airspace()
    assert airspace.room_m(400j) == pytest.approx(-100, abs=1e-6)


def test_a_fence_item_round_home_is_centred_there():
    (shape,) = fence_shapes([FenceItem(5005, 800, 0, 0)], LocalFrame(1, 1).to_local)
    airspace = fence_of("plane", ITEMS, shape).airspace()
    assert airspace.room_m(0j) == pytest.approx(800, abs=5)


@pytest.mark.parametrize(("side_m", "room_m"), [(None, 298), (-1, 298), (20, 280)])
def test_a_copter_keeps_the_margin_that_its_sides_have(side_m, room_m):
    parameters = {"FENCE_RADIUS": 300, "FENCE_MARGIN_XY": side_m}
    edge_m = fence_of("copter", parameters).airspace().region.bounds[0]
    assert edge_m == pytest.approx(-room_m, abs=1.5)
