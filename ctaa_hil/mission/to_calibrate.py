"""The mission of a calibration flight."""

from ctaa_hil.mission.model import GuidanceSpec, Mission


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
