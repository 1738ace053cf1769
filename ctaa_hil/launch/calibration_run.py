"""Takes the figures of a card's calibration from the flight's own estimators, at once."""

import numpy as np

from ctaa_hil.flight.calibrating import CalibratingController
from ctaa_hil.flight.loop import Flight
from ctaa_hil.mission.calibration import Calibration
from ctaa_hil.replay.calibration import aircraft_file_of
from ctaa_hil.replay.progress import CALIBRATION_KIND
from ctaa_hil.replay.turn_record import TooLittle, TurnRecord
from ctaa_hil.run import layout
from ctaa_hil.run.announcements import Alert, Instruction


def conclude_calibration(flight: Flight) -> Calibration | None:
    """Tells and records the figures of the run just flown, if it was a whole calibration."""
    flown = flight.controllers[0] if flight.controllers else None
    if not (isinstance(flown, CalibratingController) and flown.is_flown):
        return None
    try:
        found = aircraft_file_of(_record_of(flown), flight.context.mission, "a card's calibration")
    except TooLittle as lack:
        flown.say(CALIBRATION_KIND, Alert(f"not calibrated: {lack}"))
        return None
    flight.context.log.recorder.add_file(layout.AIRCRAFT, found.text)
    gain = f", gain {found.turn_gain.value:.2f}" if found.turn_gain else ""
    flown.say(
        CALIBRATION_KIND, Instruction(f"calibrated: lag {found.turn_lag_s.value:.1f} s{gain}")
    )
    return found.calibration


def _record_of(flown: CalibratingController) -> TurnRecord:
    instruments, mission, track = flown.aircraft.instruments, flown.context.mission, flown.track
    largest_rps = float(np.percentile([abs(at.turn_rate_rps) for at in track], 98))
    if mission.flyable.hovers:
        true_mps = (float(np.median([at.speed_mps for at in track])), 0.0)
    elif (sensed_mps := instruments.true_airspeed_mps(mission)) is None:
        raise TooLittle("its wind is in doubt")
    else:
        true_mps = sensed_mps
    speed_mps = mission.airframe.speed_mps
    return TurnRecord(instruments.turns, 0.0, largest_rps, mission.top_msl_m, speed_mps, *true_mps)
