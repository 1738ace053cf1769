"""Flies the calibration flight."""

from dataclasses import replace

from ctaa_hil.launch.fly import Watcher, fly_and_record, unwatched
from ctaa_hil.launch.request import FlyRequest
from ctaa_hil.mission.model import GuidanceSpec, Mission
from ctaa_hil.run.log import FinishedRun


def mission_to_calibrate(mission: Mission, name: str | None) -> Mission:
    """The mission with one aircraft, the first unless it is named, and with no threats."""
    frame, response = mission.airframe, mission.response
    # An earlier measurement would slow our own rolls, and so hide how fast the aircraft can roll.
    unmeasured = {"measured": None, "turn_gain": response.gain} if frame.measured else {}
    changes = {
        "name": f"{mission.name[:68]} calibration",
        "airframe": frame.model_copy(update=unmeasured),
        "guidance": GuidanceSpec(law="direct"),  # it is never asked
        "threats": (),
    }
    return mission.alone(name).model_copy(update=changes)


def fly_calibration(request: FlyRequest, watch: Watcher = unwatched) -> FinishedRun:
    return fly_and_record(replace(request, calibrates=True), watch)
