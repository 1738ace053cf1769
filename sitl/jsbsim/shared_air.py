"""Carries the wind to JSBSim and the pressure to ArduPilot, as their protocol has neither."""

import math
from collections import deque
from collections.abc import Mapping

from sitl.faults import parameter_message
from sitl.jsbsim.process import PhysicsProcess
from sitl.relay import Relay
from sitl.weather import wind_of

_BAROMETER = "SIM_BARO_GLITCH"
_STEP_M = 0.25  # each step is a packet on the vehicle's link


class SharedAir:
    def __init__(self, physics: PhysicsProcess, relay: Relay) -> None:
        self._physics, self._relay = physics, relay
        self._fault_m = relay.setup.parameters.get(_BAROMETER, 0.0)
        self._sent_m = deque([self._fault_m], maxlen=20)
        relay.makes_gusts = False

    def carry(self, reported: Mapping[str, float]) -> None:
        """`reported` has the parameters that the autopilot has told of, as it does each change."""
        setup = self._relay.setup
        wind_mps = wind_of({**setup.parameters, **reported})
        self._physics.exchange(setup.weather._replace(wind_mps=wind_mps))
        set_m = reported.get(_BAROMETER, self._sent_m[-1])
        if not any(math.isclose(set_m, each, abs_tol=1e-3) for each in self._sent_m):
            self._fault_m = set_m  # someone else has set it
            self._sent_m.append(set_m)
        error_m = self._physics.barometer_error_m + self._fault_m
        if abs(error_m - self._sent_m[-1]) > _STEP_M:
            self._sent_m.append(error_m)
            self._relay.injector.send(parameter_message(setup.sysid, _BAROMETER, error_m))
