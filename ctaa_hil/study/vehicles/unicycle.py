"""The paper's vehicle: constant speed, any turn rate at once, RK4 at its time step."""

import math

import numpy as np

from ctaa_hil.compiled import kernel
from ctaa_hil.mission.bounds import unicycle_bounds
from ctaa_hil.mission.model import Mission
from ctaa_hil.records import AircraftTable, Array, SteeringTable, each_index
from ctaa_hil.scoring.engagement import Engagement
from ctaa_hil.study.draws import Draws
from ctaa_hil.study.vehicles.point_mass import DelayLine, PointMass


class PaperVehicle(PointMass):
    ignored_keys = (
        *("airframe.turn_lag_s", "airframe.turn_gain", "airframe.max_bank_deg"),
        *("airframe.measured", "guidance.channel", "sitl", "wind.temperature_c"),
    )

    def __init__(self, engagement: Engagement, draws: Draws) -> None:
        super().__init__(engagement, draws)
        self.step_s, self.bounds = (
            self._mission.airframe.paper_step_s,
            unicycle_bounds(self._mission),
        )
        # A link's delay is met twice: by the position, and then by the setpoint.
        self._link = DelayLine(2 * draws.delay_s, self.step_s, self._aircraft.shape)
        self._speed_mps = self._mission.airframe.speed_mps
        _move(self._aircraft, np.zeros(self._aircraft.shape), self._wind_mps, self._speed_mps, 0.0)

    @staticmethod
    def why_unfit(mission: Mission) -> str:
        if mission.wind.gust_mps:
            return (
                "wind.gust_mps: a unicycle's wind is steady. "
                "Use --fidelity twin, or --set wind.gust_mps=0."
            )
        if mission.faults:
            return (
                "faults: a unicycle has no link or sensors to fail. "
                "Use --fidelity builtin, or --set faults=[]."
            )
        return ""

    def _move(self, steering: SteeringTable) -> None:
        rates_rps = self._link.pass_on(steering["turn_rate_rps"])
        _move(self._aircraft, rates_rps, self._wind_mps, self._speed_mps, self.step_s)


@kernel
def ground_velocity_mps(along: complex, wind_mps: complex, airspeed_mps: float) -> complex:
    """The ground velocity on the course `along`, which the vehicle holds by crabbing."""
    wind_mps *= along.conjugate()
    return along * (math.sqrt(airspeed_mps**2 - wind_mps.imag**2) + wind_mps.real)


@kernel
def _move(
    aircraft: AircraftTable, rates_rps: Array, wind_mps: Array, airspeed_mps: float, step_s: float
) -> None:
    for trial, n in each_index(aircraft.shape):
        own, wind = aircraft[trial, n], complex(wind_mps[trial])
        if not own.in_play:
            continue
        own.turn_rate_rps = rates_rps[trial, n]
        half_rad = own.turn_rate_rps * step_s / 2
        along = complex(math.cos(own.course_rad), math.sin(own.course_rad))
        half_turn = complex(math.cos(half_rad), math.sin(half_rad))
        # The turn rate is constant over a step, so RK4's two middle slopes are the same.
        first = ground_velocity_mps(along, wind, airspeed_mps)
        middle = ground_velocity_mps(along * half_turn, wind, airspeed_mps)
        last = ground_velocity_mps(along * half_turn * half_turn, wind, airspeed_mps)
        moved_m = (first + 4 * middle + last) * (step_s / 6)
        own.east_m += moved_m.real
        own.north_m += moved_m.imag
        own.course_rad += 2 * half_rad
        own.speed_mps = math.sqrt(last.real**2 + last.imag**2)
