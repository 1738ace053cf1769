"""The paper's vehicle: constant speed, any turn rate at once, RK4 at its time step."""

import math
from collections.abc import Callable

import numpy as np

from ctaa_hil.analysis.game import Game, setting_for
from ctaa_hil.analysis.navigator import sensor_for
from ctaa_hil.compiled import kernel
from ctaa_hil.guidance.laws import Guidance, LawFactory
from ctaa_hil.mission.model import Mission
from ctaa_hil.records import Array, Records
from ctaa_hil.runs.pursuers import emulator
from ctaa_hil.study.draws import Draws


def game_for(mission: Mission, draws: Draws) -> Game:
    movers = [emulator(*pair) for pair in zip(mission.threats, draws.threats, strict=True)]
    game = Game(mission, movers, trials=len(draws.seeds))
    for j, varied in enumerate(draws.threats):
        game.threats["range_m"][:, j] = varied.range_m
        game.threats["shift_east_m"][:, j], game.threats["shift_north_m"][:, j] = varied.shift_m.T
    return game


def play(
    game: Game, draws: Draws, law: LawFactory, watch: Callable[[Records], None] | None = None
) -> None:
    """Flies every trial to its end. `watch` is shown the steering at each step."""
    airframe = game.mission.airframe
    step_s, wind_mps = airframe.paper_step_s, draws.wind_mps
    guidance = Guidance(law, setting_for(game.mission, lag_s=0.0), game.aircraft.shape)
    sensor = sensor_for(game, draws.seeds)
    # A link's delay is met twice: by the position, and then by the setpoint.
    delay_steps = np.rint(2 * draws.delay_s / step_s).astype(int)
    in_transit_rps = np.zeros((delay_steps.max() + 1, *game.aircraft.shape))
    if airframe.kind == "copter":  # it holds its speed over the ground
        wind_mps = wind_mps * 0
    _move(game.aircraft, in_transit_rps, 0, delay_steps, wind_mps, airframe.speed_mps, 0.0)
    game.advance(0.0)
    step = 0
    while game.flying:
        steering = guidance.steer(
            game.time_s, game.aircraft, sensor.observe(game.threats, game.time_s)
        )
        if watch:
            watch(steering)
        in_transit_rps[step % len(in_transit_rps)] = steering["turn_rate_rps"]
        _move(
            game.aircraft, in_transit_rps, step, delay_steps, wind_mps, airframe.speed_mps, step_s
        )
        step += 1
        game.advance(step * step_s)


@kernel
def _velocity_mps(along: complex, wind_mps: complex, airspeed_mps: float) -> complex:
    """In wind it crabs, so that its course is what the law steers."""
    wind_mps *= along.conjugate()
    return along * (math.sqrt(airspeed_mps**2 - wind_mps.imag**2) + wind_mps.real)


@kernel
def _move(
    aircraft: Records,
    in_transit_rps: Array,
    step: int,
    delay_steps: Array,
    wind_mps: Array,
    airspeed_mps: float,
    step_s: float,
) -> None:
    for trial, n in np.ndindex(aircraft.shape):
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
