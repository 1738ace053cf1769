"""One aircraft in JSBSim: servo pulses in, and what its sensors feel out."""

import math
import random
from collections.abc import Callable, Sequence
from typing import Any

import jsbsim

from autopilot_bridge.atmosphere import true_per_indicated
from sitl.jsbsim.start import FRAME_RATE_HZ, Parking
from sitl.weather import PITOT_NOISE, STATIC_PORT_PRESSURE, Weather, share_of_wind

_STEPS_IN_A_FRAME = 6  # since stiff undercarriages ring at a few hundred steps a second
_SETTLING_FRAMES, _IDLE = 3 * FRAME_RATE_HZ, 0.005
_FOOT_M, _GRAVITY_MPS2, _RANKINE_PER_KELVIN = 0.3048, 9.80665, 1.8
_DRYDEN = 3  # by MIL-F-8785C. JSBSim's other form, 4, runs away as the speed and height change
_LOWEST_GUST_FT, _HIGHEST_GUST_FT = 10.0, 1000.0  # between which it goes by the wind at 20 ft
_GUST_FPS_PER_SEVERITY = 2.6  # higher up it goes by a table, of about this slope
# ArduPilot's first four outputs. JSBSim takes nose down and nose left as positive.
_CONTROLS = {"aileron": (1500, 500), "elevator": (1500, -500), "throttle": (1000, 1000)}
_CONTROLS |= {"rudder": (1500, -500)}


class Dynamics:
    """It stands still, at no cost, until its throttle is first opened."""

    def __init__(self, start: Parking, weather: Weather) -> None:
        self.weather, self._start, self._chance = weather, start, random.Random(start.seed)
        self._fdm = fdm = jsbsim.FGFDMExec(None)
        fdm.set_debug_level(0)
        fdm.set_dt(1 / FRAME_RATE_HZ / _STEPS_IN_A_FRAME)
        fdm.set_aircraft_path(str(start.folder))
        if not fdm.load_model(start.name, False):
            raise ValueError("JSBSim cannot load it")
        self._pitot_share, self._is_moving = 1.0, False
        self._stand()
        node = self._node
        self._controls = [node(f"fcs/{name}-cmd-norm").set_double_value for name in _CONTROLS]
        self._gyro = self._reader("velocities/{}-rad_sec", "pqr")
        self._loads = self._reader("accelerations/N{}", "xyz")
        self._attitude = self._reader("attitude/{}-rad", ("phi", "theta", "psi"))
        self._velocity_fps = self._reader("velocities/v-{}-fps", ("north", "east", "down"))
        self._airspeed_fps = node("velocities/ve-fps").get_double_value
        self._place_m = [0.0, 0.0, 0.0]  # north, east and down
        self._ground_pressure_ft = fdm["atmosphere/pressure-altitude"]

    @property
    def barometer_error_m(self) -> float:
        """How much too high the day's temperature and the flow past the static port make it."""
        fdm, height_m = self._fdm, -self._place_m[2]
        by_pressure_m = (fdm["atmosphere/pressure-altitude"] - self._ground_pressure_ft) * _FOOT_M
        speed_mps = fdm["velocities/vt-fps"] * _FOOT_M
        static_m = -STATIC_PORT_PRESSURE * speed_mps**2 / (2 * _GRAVITY_MPS2)
        return float(by_pressure_m - height_m + static_m)

    def step(self, pulses_us: Sequence[int]) -> dict[str, Any]:
        """Flies one frame, and returns its state as ArduPilot's JSON back end takes it."""
        for control, pulse_us, (rest_us, throw_us) in zip(
            self._controls, pulses_us, _CONTROLS.values(), strict=False
        ):
            control(min(max((pulse_us - rest_us) / throw_us, -1), 1) if pulse_us else 0)
        self._is_moving |= pulses_us[2] > 1150
        if not self._is_moving:
            roll_rad, pitch_rad, _ = self._attitude()
            level = math.cos(pitch_rad)
            loads = [math.sin(pitch_rad), -math.sin(roll_rad) * level, math.cos(roll_rad) * level]
            return self._state([0, 0, 0], loads, [0, 0, 0], 0)
        for _ in range(_STEPS_IN_A_FRAME):
            self._fdm.run()
        velocity_mps = [each * _FOOT_M for each in self._velocity_fps()]
        self._place_m = [
            place + speed / FRAME_RATE_HZ
            for place, speed in zip(self._place_m, velocity_mps, strict=True)
        ]
        airspeed_mps = self._airspeed_fps() * _FOOT_M * self._pitot_share
        return self._state(self._gyro(), self._loads(), velocity_mps, airspeed_mps)

    def feel_the_air(self) -> None:
        """Sets the wind for its height, and draws the pitot's noise. Call it ten times a second."""
        fdm, height_m = self._fdm, -self._place_m[2]
        share = share_of_wind(height_m)
        wind_fps = share * self.weather.wind_mps / _FOOT_M
        fdm["atmosphere/wind-east-fps"], fdm["atmosphere/wind-north-fps"] = (
            wind_fps.real,
            wind_fps.imag,
        )
        gust_fps = share * self.weather.gust_rms_mps / _FOOT_M
        height_ft = min(max(height_m / _FOOT_M, _LOWEST_GUST_FT), _HIGHEST_GUST_FT)
        upward_fps = gust_fps * (0.177 + 0.000823 * height_ft) ** 0.4  # by the same standard
        fdm["atmosphere/turbulence/milspec/windspeed_at_20ft_AGL-fps"] = 10 * upward_fps
        fdm["atmosphere/turbulence/milspec/severity"] = min(
            math.ceil(gust_fps / _GUST_FPS_PER_SEVERITY), 7
        )
        # SITL takes this for a true airspeed on a standard day, and makes it indicated again.
        thinness = true_per_indicated(self._start.elevation_m + height_m)
        self._pitot_share = thinness * self._chance.gauss(1, PITOT_NOISE)

    def _stand(self) -> None:
        """Sets it down, and lets its undercarriage settle."""
        fdm, start = self._fdm, self._start
        fdm["simulation/randomseed"] = fdm["atmosphere/randomseed"] = start.seed
        fdm["atmosphere/delta-T"] = self.weather.warmer_k * _RANKINE_PER_KELVIN
        fdm["atmosphere/turb-type"] = _DRYDEN
        fdm["ic/lat-geod-deg"], fdm["ic/long-gc-deg"] = start.lat_deg, start.lon_deg
        fdm["ic/terrain-elevation-ft"] = start.elevation_m / _FOOT_M
        fdm["ic/psi-true-deg"], fdm["ic/h-agl-ft"] = start.heading_deg, 100.0
        fdm.run_ic()
        wheels = range(int(fdm["gear/num-units"]))
        names = (f"{kind}/unit[{n}]/AGL-ft" for n in wheels for kind in ("gear", "contact"))
        heights_ft = [fdm[name] for name in names if fdm.get_property_manager().hasNode(name)]
        if not heights_ft:
            raise ValueError("it has no <ground_reactions> to stand on")
        fdm["ic/h-agl-ft"] = 100.0 - min(heights_ft)
        fdm.run_ic()
        if fdm.get_propulsion().get_num_engines():
            fdm["propulsion/set-running"] = -1
            # JSBSim's torque is power over speed, so opening up on a still propeller flips a plane.
            fdm["fcs/throttle-cmd-norm"] = _IDLE
        for _ in range(_SETTLING_FRAMES * _STEPS_IN_A_FRAME):
            fdm.run()

    def _node(self, name: str) -> Any:
        """A property, which is quicker to read than by its name."""
        return self._fdm.get_property_manager().get_node(name, True)

    def _reader(self, pattern: str, parts: Sequence[str]) -> Callable[[], list[float]]:
        x, y, z = (self._node(pattern.format(part)).get_double_value for part in parts)
        return lambda: [x(), y(), z()]

    def _state(
        self,
        gyro_rps: list[float],
        loads: list[float],
        velocity_mps: list[float],
        airspeed_mps: float,
    ) -> dict[str, Any]:
        forward, right, up = (each * _GRAVITY_MPS2 for each in loads)
        return {
            "imu": {"gyro": gyro_rps, "accel_body": [forward, right, -up]},
            "position": self._place_m,
            "attitude": self._attitude(),
            "velocity": velocity_mps,
            "airspeed": airspeed_mps,
        }
