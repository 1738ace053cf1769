"""The airframe that a mission's simulated aircraft have: ArduPilot's own, or one on JSBSim."""

from dataclasses import replace
from functools import cache
from pathlib import Path

from pydantic import ValidationError

from autopilot_bridge.atmosphere import true_per_indicated
from autopilot_bridge.errors import BadInput
from autopilot_bridge.firmware import SitlModel
from autopilot_bridge.response import Response
from ctaa_hil.mission.calibration import Calibration, with_margins
from ctaa_hil.mission.files import changed
from ctaa_hil.mission.formats.aircraft_file import read_aircraft_file
from ctaa_hil.mission.formats.parameter_file import MAX_BYTES, parameter_values
from ctaa_hil.mission.formats.text import read_text
from ctaa_hil.mission.model import Mission, OwnModel
from sitl.jsbsim.model import OURS, JsbsimModel, read_model

_TUNING = ".parm"


def with_model(mission: Mission, choice: str | Path | None) -> Mission:
    """`choice` is a JSBSim aircraft's file, or any value of `sitl.model`. Raises BadInput."""
    if choice is None:
        return mission
    path, source = Path(choice), f"{mission.name} with --model {choice}"
    if not path.suffix and not path.is_file():
        return changed(mission, {"sitl.model": str(choice), "sitl.own_model": None}, source)
    model = _with_tuning(path)
    try:
        own = OwnModel.of(model.name, model.files)
    except ValidationError:
        raise BadInput(f"{path}: give it a plain name of up to 80 characters.") from None
    sitl = mission.sitl.model_copy(update={"own_model": own})
    return changed(mission.model_copy(update={"sitl": sitl}), {}, source)


def dynamics_of(mission: Mission) -> JsbsimModel | None:
    """None is ArduPilot's own model."""
    if (own := mission.sitl.own_model) is None:
        return None if mission.sitl.model == "stock" else _ours(mission.sitl.model)
    if not own.files:
        raise BadInput(
            f"{mission.name} was flown on {own.name}, and a mission loads no model. "
            f"Name it with --model {own.name}.xml, or remove sitl.own_model."
        )
    return JsbsimModel(own.name, own.files)


def sitl_model_of(mission: Mission) -> SitlModel:
    """What ArduPilot is started with. A JSBSim airframe adds its owner's parameters."""
    stock, dynamics = mission.flyable.sitl_model, dynamics_of(mission)
    if dynamics is None or (name := dynamics.name + _TUNING) not in dynamics.files:
        return stock
    return replace(stock, parameters=parameter_values(Path(name), dynamics.files[name].decode()))


def simulated_response(mission: Mission) -> Response:
    """How the aircraft that the built-in vehicle and the twin stand for really flies."""
    stated, frame = mission.response, mission.airframe
    if frame.measured:
        return stated
    if mission.sitl.model != "stock":
        return mission.response_of(_calibration_of(mission.sitl.model), stated)
    true_mps = mission.true_airspeed_mps(mission.warmer_k or 0.0)
    if not mission.flyable.hovers:  # SITL's own pitot allows for thin air twice
        true_mps *= true_per_indicated(mission.top_msl_m)
    lag_s = mission.flyable.stock_lag_s if frame.turn_lag_s is None else frame.turn_lag_s
    stock = replace(stated, lag_s=lag_s, true_airspeed_mps=true_mps, source="measured")
    return with_margins(stock, 0.0, mission.flyable, frame.max_turn_rate_dps)


@cache
def _calibration_of(name: str) -> Calibration:
    return read_aircraft_file(OURS / f"{name}.yaml")


@cache
def _ours(name: str) -> JsbsimModel:
    return _with_tuning(OURS / f"{name}.xml")


def _with_tuning(path: Path) -> JsbsimModel:
    model, tuning = read_model(path), path.with_suffix(_TUNING)
    if not tuning.exists():
        return model
    values = parameter_values(tuning, read_text(tuning, MAX_BYTES))
    text = "".join(f"{name} {value}\n" for name, value in values.items())
    return JsbsimModel(model.name, model.files | {tuning.name: text.encode()})
