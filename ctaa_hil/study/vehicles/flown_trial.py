"""Flies one trial of a study over MAVLink, on the built-in vehicle or on ArduPilot."""

import math
import threading

import numpy as np

from ctaa_hil.flight.loop import Flight
from ctaa_hil.launch.request import FlyRequest
from ctaa_hil.launch.setup import FlightSetup
from ctaa_hil.launch.simulators import Backend
from ctaa_hil.mission.law_choice import ChosenLaw
from ctaa_hil.mission.model import Mission
from ctaa_hil.records import STEERING, Array, new_table
from ctaa_hil.run.events import Event
from ctaa_hil.run.judge import FlawKind, abort_reason, judge
from ctaa_hil.run.record import RunRecord
from ctaa_hil.scoring.engagement import Engagement
from ctaa_hil.scoring.scores import TeamScore
from ctaa_hil.study.trajectory import TrajectoryRecorder
from ctaa_hil.user_errors import Explained


def fly_on_an_autopilot(
    mission: Mission, law: ChosenLaw, backend: Backend
) -> tuple[Engagement, TrajectoryRecorder, str]:
    """The text says why the trial is not valid, if it is not. Raises if it failed to run."""
    with FlightSetup(FlyRequest(mission, backend=backend), [(mission, law)]) as setup:
        setup.warm_up(keeps_processes=True)
        setup.start(threading.Event())
        context = setup.next_run(mission, law, None)
        recorder = TrajectoryRecorder(context.scorer.engagement)
        context.scorer.on_tick.append(lambda: _record_tick(setup.flight, recorder))
        setup.fly(context)
    flaws = _flaws_of_trial(mission, context.scorer.score(), context.log.record)
    return context.scorer.engagement, recorder, flaws


def _record_tick(flight: Flight, recorder: TrajectoryRecorder) -> None:
    """A tick is given each law's latest answer. The first tick comes before any."""
    shape, logged = (1, len(flight.controllers)), dict[str, Array]()
    steering, has_answered = new_table(STEERING, shape), flight.context.scorer.ticks > 1
    for n, navigator in enumerate(each.setpoints.navigator for each in flight.controllers):
        steering[0, n] = navigator.steering if has_answered else (math.nan, math.nan)
        for name, value in navigator.logged.items():
            logged.setdefault(name, np.full(shape, math.nan))[0, n] = value
    recorder.add_step(steering, logged)


def _flaws_of_trial(mission: Mission, score: TeamScore, record: RunRecord) -> str:
    """An abort during the run does say something about the law, and counts as an outcome."""
    failures = [
        note.event.described(note.figures)
        for vehicle in mission.vehicles
        for note in record.events(vehicle.name)
        if note.event in (Event.LAW_FAILED, Event.PURSUER_FAILED)
    ]
    if cause := record.stopped_by or next(iter(failures), None):
        raise Explained(cause)
    if record.start is None:
        raise Explained(abort_reason(score.vehicles[0], record))
    flaws = judge(mission, score, record).flaws
    return "; ".join(each.text for each in flaws if each.kind is not FlawKind.BROKEN_OFF)
