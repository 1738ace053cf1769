"""What a mission holds.

A mission is a YAML file. A position is `[east_m, north_m]` from the origin, or `{lat: ..., lon:
...}`, within 100 km. The local frame is good to 10 cm at 10 km. Headings are compass degrees, and
heights are above each vehicle's home.

A name has up to 80 characters, and no control character.

`--set KEY=VALUE` changes a value for one command. A list's entry is picked by its name, its index
or `*`, as in `threats.*.zone.range_m=250`.
"""

import hashlib
import math
from dataclasses import replace
from functools import lru_cache
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PrivateAttr, model_validator

from autopilot_bridge.atmosphere import HOT_DAY_K, standard_temperature_c, true_per_indicated
from autopilot_bridge.drivers.base import Envelope
from autopilot_bridge.errors import BadInput
from autopilot_bridge.geodesy import (
    LocalFrame,
    distance_m,
    from_compass_rad,
)
from autopilot_bridge.response import Response
from ctaa_hil.airframes import AIRFRAMES
from ctaa_hil.airframes.base import Airframe, FlyableAirframe
from ctaa_hil.airspace.region import Region, disc, points_m, polygon
from ctaa_hil.airspace.volume import Airspace
from ctaa_hil.mission.calibration import Calibration
from ctaa_hil.mission.fields import (
    AnyCase,
    Bearing,
    Capitals,
    Coordinate,
    LawValue,
    LawValueName,
    Name,
    NotNegative,
    ParameterName,
    Part,
    Place,
    Point,
    Points,
    Positive,
)
from ctaa_hil.user_code.loading import UserCode

FORMAT_VERSION = 1
MAX_THREATS = MAX_KEEP_OUTS = 64
SIMULATED_TEXT = " (simulated)"
USUAL_ELEVATION_M = 584.0  # ArduPilot's test field, for a mission that names none
_TEST_FIELD_DEG, _TEST_FIELD_RADIUS_M = (-35.363261, 149.16523), 500.0
ROLE_WEIGHTS = {"primary": 2.0, "escort": 1.0, "decoy": 0.5}
CAUTIOUS_GAIN = 0.75  # of a plane that skids. Room is sized for it until the gain is measured
_PAPER_STEP_RAD = 0.06  # the turn in one of the paper's steps: 0.05 s at 1.2 rad/s


class Origin(Place):
    elevation_m: Annotated[float, Field(ge=-450, le=6000)] | None = None
    """Of home, above the sea. Without it, 584 m is assumed."""


class KeepOut(Part):
    """A `polygon`, or a `centre` and a `radius_m`. It has no top."""

    name: Name | None = None
    polygon: Annotated[Points, Field(min_length=3)] | None = None
    centre: Point | None = None
    radius_m: Positive | None = None

    @model_validator(mode="before")
    @classmethod
    def _accept_other_spellings(cls, value: Any) -> Any:
        if isinstance(value, list):
            return {"polygon": value}
        if isinstance(value, dict) and "centre" not in value:
            return {"centre" if key == "center" else key: item for key, item in value.items()}
        return value

    @model_validator(mode="after")
    def _be_one_shape(self) -> Self:
        given = tuple(each is not None for each in (self.polygon, self.centre, self.radius_m))
        if given not in ((True, False, False), (False, True, True)):
            raise ValueError("write {polygon: [corners]} or {centre: [east, north], radius_m: 30}")
        return self

    @property
    def region(self) -> Region:
        if self.centre and self.radius_m:
            return disc(self.centre, self.radius_m, covering=True)
        return polygon(self.polygon or ())

    @property
    def corners_m(self) -> Points:
        return self.polygon or tuple((each.real, each.imag) for each in points_m(self.region)[:-1])


class AirframeSpec(Part):
    kind: Annotated[Literal[*AIRFRAMES], AnyCase]  # type: ignore[valid-type]
    """No autopilot flies a `unicycle`."""
    speed_mps: Positive
    """Indicated airspeed for a plane, and speed over the ground for a copter."""
    max_turn_rate_dps: Annotated[float, Field(ge=0.01, le=720)]
    """The fastest change of course that is ever commanded."""
    max_bank_deg: float = Field(default=50.0, ge=5, le=65)
    """No bank setpoint exceeds this."""
    turn_gain: float = Field(default=CAUTIOUS_GAIN, ge=0.2, le=2)
    """A plane's course rate over g tan(bank) / V. It is a guess, until `fly` has measured it."""
    turn_lag_s: Annotated[float, Field(ge=0, le=10)] | None = None
    """From a setpoint to its turn. It too is a guess: by default 1.0, or 0.1 for a copter."""
    measured: Calibration | None = None
    """The figures of an aircraft file, which `--aircraft` puts here in place of those guesses."""

    @property
    def traits(self) -> Airframe:
        return AIRFRAMES[self.kind]

    @property
    def max_turn_rate_rps(self) -> float:
        return math.radians(self.max_turn_rate_dps)

    @property
    def turn_radius_m(self) -> float:
        return self.speed_mps / self.max_turn_rate_rps

    @property
    def lag_s(self) -> float:
        return self.traits.turn_lag_s if self.turn_lag_s is None else self.turn_lag_s

    @property
    def paper_step_s(self) -> float:
        """The paper's time step, at this airframe's scale."""
        return float(f"{_PAPER_STEP_RAD / self.max_turn_rate_rps:.4g}")


class GuidanceSpec(Part):
    law: Annotated[Name, AnyCase] = "csbez"
    """One of the built-in laws. A mission never loads code: name your own with `--law`."""
    channel: Annotated[Literal["bank", "heading"], AnyCase] = "bank"
    """How a plane is steered. A `heading` command never expires, so it needs an onboard fence."""
    max_probability: Annotated[float, Field(ge=1e-9, le=0.5)] | None = None
    """`predictive` takes any place where the probability of being in a zone is over this as part of
    the zone. That is a cost, and no guarantee. It needs a `risk.model` that is not `logistic`."""
    track_filter: bool = False
    """The law sees each threat through a Kalman filter. Scores never do. It is off so that `csbez`
    is the paper's law. For a real feed, state its errors as `uncertainty`."""
    parameters: dict[LawValueName, LawValue] = Field(default={}, max_length=100)
    """Values for the law's parameters, such as `{alpha: 3}`."""


class Risk(Part):
    """The model that scores a pursuer's risk, and the threshold that risk is measured against."""

    model: Annotated[Literal["logistic", "linearised", "unscented"], AnyCase] = "logistic"
    """`logistic` is the paper's. The others give the probability of being in a zone, from each
    threat's `uncertainty`. Prefer `unscented`."""
    threshold: float = Field(default=0.35, ge=0, le=1)
    """The paper's epsilon, from which `v_wez` and `m_team` are measured."""


class VehicleSpec(Part):
    name: Name
    role: Annotated[Literal["primary", "escort", "decoy"], AnyCase] = "primary"
    weight: NotNegative | None = None
    """Of its risk in `j_wez`. By default 2, 1 or 0.5, by its role."""
    sysid: int = Field(ge=1, le=253)
    start: Point
    start_heading_deg: Bearing | None = None
    """By default, toward the first waypoint or the goal."""
    route: Points = ()
    """Waypoints before the goal. One is passed within a turn radius of it."""
    goal: Point
    altitude_m: float = Field(default=100.0, ge=5, le=5000)
    """At least 20 m from each teammate's. A plane wanders by about 4 m, so allow 30."""
    simulated: bool = False
    """With `--connect`, the same as `--simulate`."""

    @property
    def label(self) -> str:
        return self.name + SIMULATED_TEXT if self.simulated else self.name

    def shares_air_with(self, other: "VehicleSpec") -> bool:
        """A real aircraft and a simulated one cannot meet, so neither gives way to the other."""
        return other.name != self.name and other.simulated == self.simulated

    @property
    def role_weight(self) -> float:
        return ROLE_WEIGHTS[self.role] if self.weight is None else self.weight

    @property
    def waypoints_m(self) -> list[complex]:
        return [complex(*point) for point in (self.start, *self.route, self.goal)]

    @property
    def start_course_rad(self) -> float:
        if self.start_heading_deg is not None:
            return from_compass_rad(self.start_heading_deg)
        east_m, north_m = (*self.route, self.goal)[0]
        return math.atan2(north_m - self.start[1], east_m - self.start[0])


class Zone(Part):
    """The range, speed and turn radius of a pursuer, which shape its zone."""

    range_m: Positive
    speed_mps: Positive
    turn_radius_m: Positive


class Uncertainty(Part):
    """The standard deviations of what is known about a threat."""

    position_m: NotNegative = 0.0
    heading_deg: float = Field(default=0.0, ge=0, le=180)
    speed_mps: NotNegative = 0.0
    range_m: NotNegative = 0.0
    turn_radius_m: NotNegative = 0.0


class NamedPursuer(Part):
    """The user's class that moves a threat. A mission holds its name and digest, and no code."""

    name: Name
    source: Annotated[str, Field(pattern=r"^[0-9a-f]{64}$")]
    _code: UserCode | None = PrivateAttr(default=None)

    @classmethod
    def of(cls, code: UserCode) -> Self:
        named = cls(name=code.name, source=code.digest)
        named._code = code
        return named

    @property
    def code(self) -> UserCode | None:
        """None unless the user has named it in this process."""
        return self._code


class Threat(Part):
    name: Name
    behaviour: Annotated[Literal["patrol", "pursuit", "sentry", "track", "adsb"], AnyCase]
    """A `patrol` goes out and back along `path`, at `speed_mps`. A `sentry` does so until an
    aircraft is in its zone, and then gives chase. A `pursuit` flies at the nearest aircraft from
    `start` and `heading_deg`. A `track` follows a file, and `adsb` comes from a feed."""
    path: Points | None = None
    phase: Annotated[float, Field(ge=0, le=1)] | None = None
    """Where it begins on its path, as a share of one lap out and back."""
    start: Point | None = None
    heading_deg: Bearing | None = None
    speed_mps: NotNegative | None = None
    """For a `pursuit`, it is by default the zone's."""
    track: tuple[tuple[float, Coordinate, Coordinate], ...] | None = None
    """Give the name of a CSV file of timed positions. It is a threat only from the first to the
    last."""
    icao: Annotated[str, Field(pattern=r"^[0-9a-fA-F]{6}$")] | None = None
    """Six hex digits that identify it in a feed. Otherwise its name is its callsign."""
    capture_radius_m: Positive
    """Heights play no part. It captures one aircraft, and is then no threat."""
    zone: Zone
    known: bool = False
    """Laws may use its `path`."""
    uncertainty: Uncertainty = Uncertainty()
    pursuer: NamedPursuer | None = None
    """Written by `--pursuer`, whose class replaces the behaviour. It loads no code."""
    parameters: dict[LawValueName, LawValue] = Field(default={}, max_length=100)
    """Values for the parameters of its behaviour, or of your own pursuer."""


class Wind(Part):
    """Room is left for the wind and its gusts from any side. A simulator applies all four."""

    speed_mps: float = Field(default=0.0, ge=0, le=40)
    from_deg: Bearing = 0.0
    gust_mps: float = Field(default=0.0, ge=0, le=20)
    """What gusts add to `speed_mps`. A simulator has Dryden turbulence with an RMS of half this."""
    temperature_c: Annotated[float, Field(ge=-50, le=55)] | None = None
    """At home. Without it, room is sized for a day 20 degrees over standard, or for the day of the
    aircraft file, until the speed has been measured."""

    @property
    def peak_mps(self) -> float:
        return self.speed_mps + self.gust_mps


class ThreatNoise(Part):
    """The errors, report rate and delay with which the law sees the threats."""

    position_m: NotNegative = 0.0
    """This and the next are standard deviations."""
    heading_deg: float = Field(default=0.0, ge=0, le=180)
    period_s: float = Field(default=0.0, ge=0, le=600)
    """Between two reports of a threat. The last is carried straight on meanwhile."""
    delay_s: float = Field(default=0.0, ge=0, le=600)
    range_sigma: float = Field(default=0.0, ge=0, le=1)
    """A steady, lognormal error in each zone's range, as a share of it."""
    speed_sigma: float = Field(default=0.0, ge=0, le=1)
    """The same for its speed."""


class FaultSpec(Part):
    """A fault acts only on simulated vehicles. The twin takes only a `delay` that never ends."""

    kind: Annotated[
        Literal[
            "loss",
            "delay",
            "corruption",
            "blackout",
            "gps_loss",
            "wind",
            "low_battery",
            "rc_loss",
            "reboot",
            "pilot",
        ],
        AnyCase,
    ]
    """`loss` and `corruption` need `fraction`, `delay` needs `delay_s`, and `wind` needs
    `speed_mps` and `from_deg`. The rest need `start_s`. In `pilot`, someone else selects `mode`."""
    vehicle: Name | None = None
    """By default, all."""
    start_s: NotNegative | None = None
    """From the start of the run. By default, from power-on."""
    duration_s: Positive | None = None
    fraction: Annotated[float, Field(ge=0, le=1)] | None = None
    """Of the packets, each way."""
    delay_s: Annotated[float, Field(ge=0, le=30)] | None = None
    """Each way, plus up to `jitter_s`. Packets stay in order."""
    jitter_s: Annotated[float, Field(ge=0, le=30)] | None = None
    speed_mps: Annotated[float, Field(ge=0, le=40)] | None = None
    from_deg: Bearing | None = None
    mode: Annotated[Name, Capitals] | None = None

    def strikes(self, name: str) -> bool:
        return (self.vehicle or name).casefold() == name.casefold()


class Safety(Part):
    min_altitude_m: NotNegative | None = None
    """The floor. By default, half the lowest `altitude_m`."""
    max_altitude_m: Positive | None = None
    """The ceiling. By default, 50 m over the highest `altitude_m`."""
    min_battery_percent: float = Field(default=20.0, ge=0, le=100)
    """Under this, the aircraft returns."""
    max_threat_age_s: Positive = 3.0
    """A feed that is older is stale."""
    engage_channel: Annotated[int, Field(ge=5, le=16)] | None = None
    """A spare RC channel, which must be over 1,700 us for us to steer."""
    ground_station: bool = True
    """`false` flies with none, so that the pilot hears no call."""


class Study(Part):
    """How a study's trials differ. The sigmas are of normal draws for each threat, as shares of its
    own values, and their defaults are the paper's. Nothing falls under a tenth."""

    range_sigma: float = Field(default=0.35 / 3, ge=0, le=1)
    position_sigma: float = Field(default=0.3 / 3, ge=0, le=10)
    """Of its range. Its whole path is moved."""
    speed_sigma: float = Field(default=0.05 / 0.5, ge=0, le=1)
    """Of its patrol's speed."""
    random_phase: bool = False
    """Each patrol and sentry begins at a random point of its lap."""
    max_wind_mps: float = Field(default=0.0, ge=0, le=40)
    """Each trial has a random wind of up to this, in place of the mission's."""
    max_delay_s: float = Field(default=0.0, ge=0, le=30)
    """Each trial has a random link delay of up to this, each way."""


class OwnModel(Part):
    """The user's JSBSim aircraft. A mission holds its name and digest, and never loads it."""

    name: Name
    source: Annotated[str, Field(pattern=r"^[0-9a-f]{64}$")]
    _files: dict[str, bytes] = PrivateAttr(default={})

    @classmethod
    def of(cls, name: str, files: dict[str, bytes]) -> Self:
        named = cls(name=name, source=hashlib.sha256(repr(files).encode()).hexdigest())
        named._files = files
        return named

    @property
    def files(self) -> dict[str, bytes]:
        """By their paths in its folder. Empty unless the user has named it in this process."""
        return self._files


class Sitl(Part):
    """Which aircraft to simulate, and the parameters to set on it."""

    model: Annotated[Literal["stock", "flying-wing", "trainer"], AnyCase] = "stock"
    """SITL's own plane, or one of our two on JSBSim. The built-in vehicle and the twin imitate it.
    """
    own_model: OwnModel | None = None
    """Written by `--model`, whose aircraft replaces `model`. It loads no file."""

    parameters: Annotated[dict[ParameterName, float], Capitals] = Field(default={})
    """As `{NAME: value}`. An unknown name stops the run."""
    parameter_file: Annotated[str, Field(min_length=1, max_length=4096)] | None = None
    """A real aircraft's parameters, from the mission's folder. The simulator takes their limits,
    loiter, return, fence and failsafes, and keeps its own hardware and tuning."""


class Mission(Part):
    """A checked mission, with every position in metres east and north of its origin."""

    version: int
    """Write 1."""
    name: Name
    origin: Origin
    home: Point | None = None
    """Where the aircraft take off. Without it, a simulated one is parked near its line-up."""
    airframe: AirframeSpec
    guidance: GuidanceSpec = GuidanceSpec()
    risk: Risk = Risk()
    goal_radius_m: Positive
    time_limit_s: float = Field(gt=0, le=86_400)
    fence: Annotated[Points, Field(min_length=3)]
    """A polygon's corners, in order. It may be concave."""
    keep_out: tuple[KeepOut, ...] = Field(default=(), max_length=MAX_KEEP_OUTS)
    vehicles: tuple[VehicleSpec, ...] = Field(min_length=1, max_length=64)
    flown_elsewhere: Annotated[tuple[VehicleSpec, ...], Field(max_length=64)] | None = None
    """Written by `--as`: the vehicles that other processes flew."""
    threats: tuple[Threat, ...] = Field(default=(), max_length=MAX_THREATS)
    after: Annotated[Literal["hold", "return"], AnyCase] = "hold"
    """What an aircraft does at its goal, or at the time limit."""
    roles: Annotated[Literal["fixed", "pass_on"], AnyCase] = "fixed"
    """With `pass_on`, the teammate nearest to a lost primary's goal takes its role and that goal.
    This needs one process to see the whole team, so `--as` refuses it."""
    safety: Safety = Safety()
    wind: Wind = Wind()
    threat_noise: ThreatNoise = ThreatNoise()
    faults: tuple[FaultSpec, ...] = Field(default=(), max_length=100)
    sitl: Sitl = Sitl()
    study: Study = Study()
    seed: int = Field(default=0, ge=0, lt=2**63)
    """For the threats' noise, gusts, link faults and `self.random`."""

    @property
    def frame(self) -> LocalFrame:
        return LocalFrame(self.origin.lat, self.origin.lon)

    @property
    def elevation_m(self) -> float:
        return USUAL_ELEVATION_M if self.origin.elevation_m is None else self.origin.elevation_m

    @property
    def warmer_k(self) -> float | None:
        """By how much its day is warmer than the standard atmosphere, if it says."""
        if self.wind.temperature_c is None:
            return None
        return self.wind.temperature_c - standard_temperature_c(self.elevation_m)

    @property
    def elevation_note(self) -> str:
        """Says that the elevation is assumed. Empty if it is given, or at ArduPilot's own field."""
        away_m = distance_m((self.origin.lat, self.origin.lon), _TEST_FIELD_DEG)
        if self.origin.elevation_m is not None or away_m < _TEST_FIELD_RADIUS_M:
            return ""
        return (
            f"the mission has no origin.elevation_m, so home is taken to be {USUAL_ELEVATION_M:g} "
            "m above the sea. Thinner air makes a plane faster, and its turns wider"
        )

    @property
    def airspace(self) -> Airspace:
        return _airspace(self.fence, self.keep_out, self.height_limits_m)

    @property
    def is_flyable(self) -> bool:
        return isinstance(self.airframe.traits, FlyableAirframe)

    @property
    def flyable(self) -> FlyableAirframe:
        """The airframe's traits, for code that needs an autopilot. Raises BadInput without one."""
        if not isinstance(traits := self.airframe.traits, FlyableAirframe):
            raise BadInput(
                f"{self.name}: airframe.kind: no autopilot flies a {self.airframe.kind}. "
                "Use `ctaa-hil study` for it, or one of the gauntlet missions."
            )
        return traits

    @property
    def height_limits_m(self) -> tuple[float, float]:
        heights_m = [vehicle.altitude_m for vehicle in self.vehicles]
        floor_m, ceiling_m = self.safety.min_altitude_m, self.safety.max_altitude_m
        return (
            min(heights_m) / 2 if floor_m is None else floor_m,
            ceiling_m or max(heights_m) + 50,
        )

    @property
    def top_msl_m(self) -> float:
        return self.elevation_m + max(each.altitude_m for each in self.vehicles)

    def true_airspeed_mps(self, warmer_k: float = 0.0) -> float:
        """Of an aircraft that flies just at `speed_mps`, on a day this much above standard."""
        if not self.is_flyable or self.airframe.traits.hovers:
            return self.airframe.speed_mps
        return self.airframe.speed_mps * true_per_indicated(self.top_msl_m, warmer_k)

    @property
    def response(self) -> Response:
        """How its aircraft turn: as they were measured, or else as the mission states."""
        frame, warmer_k = self.airframe, self.warmer_k
        speed_mps = self.true_airspeed_mps(HOT_DAY_K if warmer_k is None else warmer_k)
        stated = Response(frame.traits.roll_time_s, frame.lag_s, frame.turn_gain, speed_mps)
        return (
            self.response_of(frame.measured, stated)
            if frame.measured and self.is_flyable
            else stated
        )

    def response_of(self, filed: Calibration, stated: Response) -> Response:
        """An aircraft file's response, on this mission's day or else on the file's own."""
        frame, warmer_k = self.airframe, filed.warmer_k if self.warmer_k is None else self.warmer_k
        on_the_day = replace(stated, true_airspeed_mps=self.true_airspeed_mps(warmer_k))
        return filed.applied_to(on_the_day, self.flyable, frame.speed_mps, frame.max_turn_rate_dps)

    def overspeed_mps(self, response: Response) -> float:
        """By how much an aircraft with this response flies faster than `speed_mps` on a hot day."""
        share = response.true_airspeed_mps / self.true_airspeed_mps(HOT_DAY_K)
        return self.airframe.speed_mps * max(share - 1, 0.0)

    def envelope(self, n: int, response: Response | None = None) -> Envelope:
        airframe = self.airframe
        return Envelope(
            speed_mps=airframe.speed_mps,
            height_m=self.vehicles[n].altitude_m,
            max_turn_rate_rps=airframe.max_turn_rate_rps,
            max_bank_rad=math.radians(airframe.max_bank_deg),
            response=response or self.response,
            channel=self.guidance.channel,
        )

    def vehicle_named(self, name: str, flag: str) -> VehicleSpec:
        for each in self.vehicles:
            if each.name.casefold() == name.casefold():
                return each
        names = ", ".join(each.name for each in self.vehicles)
        raise BadInput(f"{flag} {name}: {self.name} has no such vehicle. Choose from {names}.")

    def alone(self, name: str | None) -> "Mission":
        """The mission for one real aircraft by itself: the first, unless another is named."""
        own = self.model_copy(update={"roles": "fixed"}).part_for(name or self.vehicles[0].name)
        real = own.vehicles[0].model_copy(update={"simulated": False})
        return own.model_copy(update={"vehicles": (real,), "flown_elsewhere": None})

    def part_for(self, name: str | None) -> "Mission":
        """The mission as the named vehicle's own process sees it: it flies no teammate."""
        if name is None:
            return self
        own = (self.vehicle_named(name, "--as"),)
        if self.roles == "pass_on":
            raise BadInput(
                f"--as: {self.name} passes roles on, so one process must see the whole team. "
                "Use --set roles=fixed."
            )
        faults = tuple(fault for fault in self.faults if fault.strikes(name))
        safety = self.safety.model_copy(update={"max_altitude_m": self.height_limits_m[1]})
        others = tuple(each for each in self.vehicles if each not in own) or self.flown_elsewhere
        changes = {"vehicles": own, "flown_elsewhere": others, "safety": safety, "faults": faults}
        return self.model_copy(update=changes)


@lru_cache(32)
def _airspace(
    fence: Points, keep_outs: tuple[KeepOut, ...], limits_m: tuple[float, float]
) -> Airspace:
    return Airspace(fence, [each.region for each in keep_outs], *limits_m)
