"""The paper's vehicle: constant speed, any turn rate at once, RK4 at its time step."""

import math
from collections.abc import Callable

import numpy as np

from ctaa_hil.compiled import kernel
from ctaa_hil.guidance.laws import FencedLaw, LawFactory
from ctaa_hil.mission.bounds import unicycle_bounds
from ctaa_hil.mission.law_inputs import sensor_for, setting_for
from ctaa_hil.mission.model import Mission
from ctaa_hil.records import AircraftTable, Array, SteeringTable, each_index
from ctaa_hil.replay.pursuers import emulator
from ctaa_hil.scoring.engagement import Engagement
from ctaa_hil.study.draws import Draws


def engagement_for(mission: Mission, draws: Draws) -> Engagement:
    motions = [emulator(*pair) for pair in zip(mission.threats, draws.threats, strict=True)]
    engagement = Engagement(mission, motions, trials=len(draws.seeds))
    for j, varied in enumerate(draws.threats):
        engagement.threats["range_m"][:, j] = varied.range_m
        engagement.threats["shift_east_m"][:, j], engagement.threats["shift_north_m"][:, j] = (
            varied.shift_m.T
        )
    return engagement


def fly_trials(
    engagement: Engagement,
    draws: Draws,
    law: LawFactory,
    watch: Callable[[SteeringTable], None] | None = None,
) -> None:
    """Flies every trial to its end. `watch` is shown the steering at each step."""
    airframe = engagement.mission.airframe
    step_s, wind_mps = airframe.paper_step_s, draws.wind_mps
    bounds = unicycle_bounds(engagement.mission)
    setting = setting_for(engagement.mission, bounds.response)
    guidance = FencedLaw(law, setting, bounds, engagement.aircraft.shape)
    sensor = sensor_for(engagement.mission, engagement.threats, draws.seeds)
    # A link's delay is met twice: by the position, and then by the setpoint.
    delay_steps = np.rint(2 * draws.delay_s / step_s).astype(int)
    in_transit_rps = np.zeros((delay_steps.max() + 1, *engagement.aircraft.shape))
    if airframe.traits.hovers:
        wind_mps = wind_mps * 0
    _move(engagement.aircraft, in_transit_rps, 0, delay_steps, wind_mps, airframe.speed_mps, 0.0)
    engagement.advance(0.0)
    step = 0
    while engagement.flying:
        steering = guidance.steer(
            engagement.time_s,
            engagement.aircraft,
            sensor.observe(engagement.threats, engagement.time_s),
        )
        if watch:
            watch(steering)
        in_transit_rps[step % len(in_transit_rps)] = steering["turn_rate_rps"]
        _move(
            engagement.aircraft,
            in_transit_rps,
            step,
            delay_steps,
            wind_mps,
            airframe.speed_mps,
            step_s,
        )
        step += 1
        engagement.advance(step * step_s)


@kernel
def _velocity_mps(along: complex, wind_mps: complex, airspeed_mps: float) -> complex:
    """The ground velocity on the course `along`, which the vehicle holds by crabbing."""
    wind_mps *= along.conjugate()
    return along * (math.sqrt(airspeed_mps**2 - wind_mps.imag**2) + wind_mps.real)


@kernel
def _move(
    aircraft: AircraftTable,
    in_transit_rps: Array,
    step: int,
    delay_steps: Array,
    wind_mps: Array,
    airspeed_mps: float,
    step_s: float,
) -> None:
    for trial, n in each_index(aircraft.shape):
        own, wind = aircraft[trial, n], complex(wind_mps[trial])
        if not own.in_play:
            continue
        own.turn_rate_rps = in_transit_rps[
            (step - delay_steps[trial]) % len(in_transit_rps), trial, n
        ]
        half_rad = own.turn_rate_rps * step_s / 2
        along = complex(math.cos(own.course_rad), math.sin(own.course_rad))
        half_turn = complex(math.cos(half_rad), math.sin(half_rad))
        # The turn rate is constant over a step, so RK4's two middle slopes are the same.
        first = _velocity_mps(along, wind, airspeed_mps)
        middle = _velocity_mps(along * half_turn, wind, airspeed_mps)
        last = _velocity_mps(along * half_turn * half_turn, wind, airspeed_mps)
        moved_m = (first + 4 * middle + last) * (step_s / 6)
        own.east_m += moved_m.real
        own.north_m += moved_m.imag
        own.course_rad += 2 * half_rad
        own.speed_mps = math.sqrt(last.real**2 + last.imag**2)
