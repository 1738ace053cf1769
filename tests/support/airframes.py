"""The planes that ArduPilot is flown on. CTAA_HIL_JSBSIM_MODEL names a fourth, such as Rascal."""

import os

from ctaa_hil.launch.sitl_model import with_model

OURS = ["flying-wing", "trainer"]
MODELS = ["stock", *OURS, *filter(None, [os.environ.get("CTAA_HIL_JSBSIM_MODEL")])]


def on_any_plane(mission, seed):
    """The mission on one of the models, by turns, if it is for a plane of their speed."""
    is_theirs = mission.airframe.kind == "plane" and not mission.sitl.parameter_file
    return with_model(mission, MODELS[seed % len(MODELS)]) if is_theirs else mission
