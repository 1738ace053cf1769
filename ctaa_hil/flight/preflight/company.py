"""What else is running: another controller, a false ground station, the dead man's handle."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise
from pathlib import Path

from autopilot_bridge.messages import mavlink
from ctaa_hil.checklist import Finding, Findings, go, no_go, warn
from ctaa_hil.flight.assignment import Assignment
from ctaa_hil.flight.preflight.survey import Survey

_FAILSAFE_SWITCHES = ("FS_GCS_ENABL", "FS_GCS_ENABLE")
_MAVPROXY_SYSID, _MAVPROXY_NAMES = 255, ("mavproxy.py", "MAVProxy.mavproxy")


def company_findings(survey: Survey, assignment: Assignment) -> Findings:
    vehicle = survey.vehicle
    if vehicle.pings.has_rival:
        text = "another copy of this program is flying this aircraft, or is about to"
        yield "other controllers", no_go(text, "Stop one of the two")
    if finding := _masking_heartbeat(survey):
        yield "ground-station heartbeat", finding
    if vehicle.state.has_dead_man:
        yield "dead man's handle", go("running")
    else:
        yield "dead man's handle", go("not running, so it stays in GUIDED if this computer dies")


def _masking_heartbeat(survey: Survey) -> Finding | None:
    """The failsafe counts every heartbeat with the ground station's sysid, whoever sends it."""
    parameters, link = survey.vehicle.profile.parameters, survey.vehicle.link
    if not any(map(parameters.get, _FAILSAFE_SWITCHES)):
        return None
    first = parameters.get("SYSID_MYGCS") or 0.0
    last = max(first, parameters.get("MAV_GCS_SYSID_HI") or 0.0)
    effect = "If that is on the aircraft, the ground-station failsafe can never act"
    # MAVProxy sends its heartbeat only to the autopilot, so its clients cannot hear that.
    port = link.transport.name.rpartition(":")[2] if link and link.transport.is_local else ""
    if port and first <= _MAVPROXY_SYSID <= last and any(map(_beats, _mavproxy_commands(port))):
        text = f"MAVProxy on this computer heartbeats as sysid {_MAVPROXY_SYSID}. {effect}"
        return warn(text, "Start it with --heartbeat-rate=0")
    senders = {key: kind for key, kind in survey.neighbours.items() if first <= key[0] <= last}
    if len(senders) > 1 or any(kind != mavlink.MAV_TYPE_GCS for kind in senders.values()):
        sysid, component = max(senders, key=lambda key: senders[key] != mavlink.MAV_TYPE_GCS)
        text = f"component {component} also heartbeats as sysid {sysid}. {effect}"
        return warn(text, "Give it another sysid, or stop its heartbeat")
    return None


def _mavproxy_commands(port: str) -> Iterator[list[str]]:
    """The command line of each MAVProxy on this computer that may be serving this port."""
    for path in Path("/proc").glob("[0-9]*/cmdline"):
        with suppress(OSError):
            words = path.read_text(errors="replace").replace("=", "\0").split("\0")
            is_mavproxy = any(Path(word).name in _MAVPROXY_NAMES for word in words[:3])
            may_serve = "--out" not in words or any(word.endswith(f":{port}") for word in words)
            if is_mavproxy and may_serve:
                yield words


def _beats(words: list[str]) -> bool:
    """Whether MAVProxy, started with these words, heartbeats under its usual sysid."""
    values = dict(pairwise(words))
    is_silent = not values.get("--heartbeat-rate", "1").strip("0.")
    return not is_silent and values.get("--source-system", "255") == str(_MAVPROXY_SYSID)
