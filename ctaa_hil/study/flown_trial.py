"""Flies one trial of a study over MAVLink, on the built-in vehicle or on ArduPilot."""

import math
import threading
from contextlib import closing

import numpy as np

from ctaa_hil.flight.loop import Flight
from ctaa_hil.launch.connections import connect_to_fleet, new_flight, run_context
from ctaa_hil.launch.simulators import (
    Backend,
    ardupilot_binary,
    fleet_for,
    plan_for,
    simulated_options,
)
from ctaa_hil.launch.warm_up import processes_of, warm_up
from ctaa_hil.mission.law_choice import ChosenLaw
from ctaa_hil.mission.model import Mission
from ctaa_hil.records import STEERING, Array, new_table
from ctaa_hil.run.events import Event
from ctaa_hil.run.judge import FlawKind, abort_reason, judge
from ctaa_hil.run.record import Heading, RunRecord
from ctaa_hil.scoring.engagement import Engagement
from ctaa_hil.scoring.scores import TeamScore
from ctaa_hil.study.trajectory import TrajectoryRecorder
from ctaa_hil.user_errors import Explained

_CODE_FAILURES = (Event.LAW_FAILED.kind, Event.PURSUER_FAILED.kind)


def fly_on_an_autopilot(
    mission: Mission, law: ChosenLaw, backend: Backend
) -> tuple[Engagement, TrajectoryRecorder]:
    """Raises if the trial says nothing about the law, so that it is recorded as a crash."""
    warm_up(mission, law)
    binary = ardupilot_binary(mission, backend)
    with fleet_for(plan_for(mission), binary) as fleet:
        connections = connect_to_fleet(mission, fleet)
        context = run_context(mission, simulated_options(law), connections, Heading())
        flight = new_flight(connections, threading.Event())
        recorder = TrajectoryRecorder(context.scorer.engagement)
        context.scorer.on_tick.append(lambda: _record_tick(flight, recorder))
        with closing(connections.hub), flight.guarded():
            flight.fly(context)
    for each in processes_of(mission, law):  # which are kept for the next trial
        each.flush()
    _require_fair_trial(mission, context.scorer.score(), context.log.record)
    return context.scorer.engagement, recorder


def _record_tick(flight: Flight, recorder: TrajectoryRecorder) -> None:
    """A tick is given each law's latest answer. The first tick comes before any."""
    shape, logged = (1, len(flight.controllers)), dict[str, Array]()
    steering, has_answered = new_table(STEERING, shape), flight.context.scorer.ticks > 1
    for n, navigator in enumerate(each.setpoints.navigator for each in flight.controllers):
        steering[0, n] = navigator.steering if has_answered else (math.nan, math.nan)
        for name, value in navigator.logged.items():
            logged.setdefault(name, np.full(shape, math.nan))[0, n] = value
    recorder.add_step(steering, logged)


def _require_fair_trial(mission: Mission, score: TeamScore, record: RunRecord) -> None:
    """An abort during the run does say something about the law, and counts as an outcome."""
    failures = [note.text for note in record.notes if note.kind in _CODE_FAILURES]
    if cause := record.stopped_by or next(iter(failures), None):
        raise Explained(cause)
    if record.start is None:
        raise Explained(abort_reason(score.vehicles[0], record))
    for flaw in judge(mission, score, record).flaws:
        if flaw.kind is not FlawKind.BROKEN_OFF:
            raise Explained(f"not valid: {flaw.text}")
