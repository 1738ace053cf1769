"""Runs the pre-flight checks. Every finding other than a go comes with its remedy."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import chain

from autopilot_bridge.firmware import PX4
from autopilot_bridge.hub import Hub
from autopilot_bridge.parameters import Unknown
from autopilot_bridge.profile import AircraftProfile
from ctaa_hil.airframes import identify
from ctaa_hil.airframes.base import FlyableAirframe
from ctaa_hil.checklist import NOT_KNOWN, Check, Finding, Item, Level, go, no_go, warn
from ctaa_hil.flight.assignment import Assignment
from ctaa_hil.flight.preflight.fence import OnboardFence
from ctaa_hil.flight.preflight.home import check_home
from ctaa_hil.flight.preflight.live import live_findings
from ctaa_hil.flight.preflight.room import RoomChecks
from ctaa_hil.flight.preflight.survey import Survey, survey_vehicle
from ctaa_hil.flight.preflight.teammates import teammate_findings, wait_for_teammates
from ctaa_hil.flight.preflight.terrain import check_ground
from ctaa_hil.flight.team.overheard import Overheard
from ctaa_hil.mission.model import Mission

OLDEST_FIRMWARE = (4, 5, 0)  # older versions use other units for the parameters that we read
TESTED_FIRMWARE = ((4, 6), (4, 8))
_NAMES_BEFORE_4_5 = ("ARSPD_FBW_MIN", "LIM_ROLL_CD", "ALT_HOLD_RTL", "ACRO_YAW_P", "ACRO_RP_P")
_NAME_SINCE_4_5 = "FLTMODE_GCSBLOCK"
_PROGRESS_PERIOD_S = 3.0

SetupPart = Callable[[AircraftProfile, Assignment], list[Check]]
Questions = dict[str, Callable[[], Finding | None]]


def check_vehicles(
    assignments: Sequence[Assignment],
    hub: Hub,
    wait: Callable[[], None],
    ready_limit_s: float,
    show_progress: Callable[[str, str], None],
    overheard: Overheard,
    other_missions: Sequence[Mission] = (),
) -> dict[str, list[Check]]:
    """Surveys the connected vehicles, and returns each one's go/no-go list by its name."""
    missions = (assignments[0].mission, *other_missions)
    area_m = [complex(*corner) for mission in missions for corner in mission.fence]
    surveys = [
        (each, Survey(hub.vehicles[each.spec.sysid], area_m, each.needs_ground_station))
        for each in assignments
    ]
    running = [
        chain(
            survey_vehicle(hub, survey, ready_limit_s, each.takes_off),
            wait_for_teammates(survey, overheard, ready_limit_s if each.takes_off else 0.0),
        )
        for each, survey in surveys
    ]
    shown: dict[str, tuple[str, float]] = {}
    while running := [procedure for procedure in running if next(procedure, True) is None]:
        for each, survey in surveys:
            text, shown_at_s = shown.get(each.spec.name, ("connecting", -_PROGRESS_PERIOD_S))
            if survey.progress != text and survey.vehicle.now_s > shown_at_s + _PROGRESS_PERIOD_S:
                shown[each.spec.name] = (survey.progress, survey.vehicle.now_s)
                show_progress(each.spec.name, survey.progress)
        hub.maintain()
        wait()
    return {
        each.spec.name: [
            *check_setup(survey.vehicle.profile, each),
            *(Check(item, *finding) for item, finding in live_findings(survey, each)),
            *(Check(item, *finding) for item, finding in teammate_findings(overheard, each)),
        ]
        for each, survey in surveys
    }


def check_file(aircraft: AircraftProfile, assignment: Assignment) -> list[Check]:
    """Rule "sysid". WARN: a file's differs from the mission's.

    Rule "not known". WARN: only a file was checked, which shows nothing live.
    """
    checks = check_setup(aircraft, assignment)
    sysid, parameters = assignment.spec.sysid, aircraft.parameters
    if parameters.get("SYSID_THISMAV") not in (None, sysid):
        text = f"the mission has {sysid}, and {parameters.quote('SYSID_THISMAV')}"
        checks.append(Check("sysid", *warn(text, "Make them the same")))
    text = (
        "a file does not show GPS, the EKF, pre-arm checks, the battery, RC, the link or the place"
    )
    return [*checks, Check(NOT_KNOWN, *warn(text, "Check again with --connect"))]


def check_identity(aircraft: AircraftProfile, mission: Mission) -> list[Check]:
    return [
        Check("firmware", *_firmware(aircraft)),
        Check("airframe", *_airframe(aircraft, mission)),
    ]


def check_setup(aircraft: AircraftProfile, assignment: Assignment) -> list[Check]:
    """The checks that are repeated in the air whenever the set-up changes."""
    return [check for part in SETUP_PARTS for check in part(aircraft, assignment)]


def _check_settings(aircraft: AircraftProfile, assignment: Assignment) -> list[Check]:
    """Checks the aircraft's firmware, airframe, parameters and fence against the mission."""
    checks = check_identity(aircraft, assignment.mission)
    if (airframe := _known_airframe(aircraft, assignment.mission)) is None:
        return checks
    fence, needs = OnboardFence(aircraft, airframe, assignment), assignment.needs
    questions: Questions = {
        **{item: partial(check, aircraft, needs) for item, check in airframe.checks.items()},
        "onboard fence": fence.check_net,
        "fence area": fence.check_area,
        "fence heights": fence.check_heights,
        "fence ceiling": fence.check_ceiling,
        "fence return": fence.check_team_return,
        "home": partial(check_home, aircraft, assignment),
    }
    return checks + _answers(aircraft, questions)


def _check_ground_and_hold(aircraft: AircraftProfile, assignment: Assignment) -> list[Check]:
    if (airframe := _known_airframe(aircraft, assignment.mission)) is None:
        return []
    room = RoomChecks(aircraft, airframe, assignment)
    questions: Questions = {
        Item.GROUND: partial(check_ground, room),
        Item.HAND_BACK: room.check_hold,
    }
    return _answers(aircraft, questions)


def _check_return_and_take_off(aircraft: AircraftProfile, assignment: Assignment) -> list[Check]:
    if (airframe := _known_airframe(aircraft, assignment.mission)) is None:
        return []
    room = RoomChecks(aircraft, airframe, assignment)
    questions: Questions = {Item.WAY_HOME: room.check_return}
    if assignment.takes_off and (at := aircraft.status.position) and not aircraft.status.armed:
        questions[Item.CLIMB_OUT] = partial(room.check_takeoff, at.course_rad)
    return _answers(aircraft, questions)


SETUP_PARTS: list[SetupPart] = [_check_settings, _check_ground_and_hold, _check_return_and_take_off]


def _known_airframe(aircraft: AircraftProfile, mission: Mission) -> FlyableAirframe | None:
    """None for an aircraft whose parameters may mean other things."""
    is_foreign = not aircraft.status.is_ardupilot or _sign_of_age(aircraft)
    is_unfit = _airframe(aircraft, mission).level is Level.NO_GO
    return None if is_foreign or is_unfit else identify(aircraft)[1]


def _answers(aircraft: AircraftProfile, questions: Questions) -> list[Check]:
    checks = []
    for item, question in questions.items():
        try:
            finding = question()
        except Unknown as unknown:
            finding = _unknown(aircraft, unknown.args[0])
        if finding:
            checks.append(Check(item, *finding))
    return checks


def _unknown(aircraft: AircraftProfile, what: str) -> Finding:
    if aircraft.is_live:
        return no_go(f"{what} could not be read", "Use MAVLink 2, and check the link")
    return warn(f"{NOT_KNOWN}, as {what} is not in the file", "Check again with --connect")


def _sign_of_age(aircraft: AircraftProfile) -> str:
    """What in its parameters shows that it is older than 4.5. Empty if nothing does."""
    parameters, status = aircraft.parameters, aircraft.status
    if identify(aircraft)[1] is None:  # another vehicle may still use an old name
        return ""
    if old := next((name for name in _NAMES_BEFORE_4_5 if name in parameters), ""):
        return f"it has {old}"
    is_lacking = parameters.is_complete and _NAME_SINCE_4_5 not in parameters
    return f"its whole list lacks {_NAME_SINCE_4_5}" if is_lacking and not status.version else ""


def _firmware(aircraft: AircraftProfile) -> Finding:
    """Rule "firmware". NO-GO: it is not ArduPilot, or is older than 4.5. WARN: it is neither 4.6
    nor 4.8."""
    version = aircraft.status.version
    if not aircraft.status.is_ardupilot:
        text = (
            "PX4, and not ArduPilot"
            if aircraft.status.firmware == PX4
            else "another kind of autopilot"
        )
        return no_go(text, "Load ArduPilot 4.6")
    if sign := _sign_of_age(aircraft):
        return no_go(f"older than 4.5, as {sign}", "Load ArduPilot 4.6")
    if version is None:
        return warn("its version is not known", "See that it is 4.5 or later")
    text = f"version {'.'.join(map(str, version))}"
    if version < OLDEST_FIRMWARE:
        return no_go(f"{text}, older than 4.5", "Load ArduPilot 4.6")
    if version[:2] not in TESTED_FIRMWARE:
        return warn(text, "Only 4.6 and 4.8 are tested: fly this version in SITL first")
    return go(text)


def _airframe(aircraft: AircraftProfile, mission: Mission) -> Finding:
    """Rule "airframe". NO-GO: it is not the mission's kind, or is a helicopter, tailsitter or
    tilt-rotor. A QuadPlane may fly a plane's mission."""
    kind, airframe = identify(aircraft)
    if not (airframe or aircraft.status.is_ardupilot):
        return no_go("not known, as only ArduPilot's parameters are read", "Load ArduPilot 4.6")
    if not kind:
        return no_go("neither ArduPlane's parameters nor ArduCopter's", "Save the whole list")
    if airframe and (variant := airframe.why_unsupported(aircraft)):
        return no_go(
            f"a {variant}, which this has never flown", "Fly a plane, QuadPlane or multirotor"
        )
    if airframe is None:
        return no_go(f"a {kind}", "Fly a plane, QuadPlane or multirotor")
    if not isinstance(airframe, type(mission.flyable)):
        return no_go(
            f"a {kind}", f"Use a {mission.airframe.kind}, or change the mission's airframe.kind"
        )
    return go(kind)
