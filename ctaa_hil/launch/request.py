"""What `fly` is asked to do, and the combinations that it refuses."""

import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from autopilot_bridge.errors import BadInput
from ctaa_hil.flight.context import FlightOptions, ThreatChoice
from ctaa_hil.launch.simulators import Backend, simulated_options
from ctaa_hil.launch.teammates import with_simulated
from ctaa_hil.mission.law_choice import ChosenLaw, LawChoice
from ctaa_hil.mission.model import Mission
from ctaa_hil.run.announcements import Alert

_FAULTS_IGNORED = Alert("a mission's faults strike only simulated aircraft that we start")


@dataclass(frozen=True)
class FlyRequest:
    mission: Mission
    law: LawChoice = None
    out: Path | None = None
    backend: Backend = "auto"
    speedup: float | None = None
    dataflash: bool = False
    connect: Sequence[Any] = ()
    only: str | None = None
    takeoff: bool = False
    shadow: bool = False
    calibrates: bool = False
    start_unix_s: float | None = None
    threats: ThreatChoice = "auto"
    key_file: Path | None = None
    stop: threading.Event | None = None
    simulate: Sequence[str] = ()
    stays_stopped: bool = False  # after a fault, as a command that a service restarts must
    say: Callable[[str], None] = lambda text: None  # to the operator, before a flight

    @property
    def simulated_names(self) -> set[str]:
        """The teammates that are to fly beside connected aircraft."""
        names = {self.mission.vehicle_named(each, "--simulate").name for each in self.simulate}
        names |= {each.name for each in self.mission.vehicles if each.simulated}
        return names if self.connect and not self.only else set()

    def own_mission(self) -> Mission:
        """The mission as this process flies it. Raises BadInput if the flags conflict."""
        self._check_flags()
        return with_simulated(self.mission.part_for(self.only), self.simulated_names)

    def options(self, law: ChosenLaw) -> FlightOptions:
        if not self.connect:
            return replace(simulated_options(law), threats=self.threats, calibrates=self.calibrates)
        mission = self.own_mission()
        real = [each.name for each in mission.vehicles if not each.simulated]
        is_ignored = any(fault.strikes(name) for fault in mission.faults for name in real)
        return FlightOptions(
            law,
            takeoff=self.takeoff,
            shadow=self.shadow,
            calibrates=self.calibrates,
            notes=(_FAULTS_IGNORED,) if is_ignored else (),
            start_unix_s=self.start_unix_s,
            threats=self.threats,
        )

    def _check_flags(self) -> None:
        if self.backend not in ("auto", "builtin", "ardupilot"):
            raise BadInput(f"--sitl {self.backend}: choose auto, builtin or ardupilot.")
        if self.speedup is not None and not 0.1 <= self.speedup <= 1000:
            raise BadInput(f"--speedup {self.speedup}: choose from 0.1 to 1000.")
        if self.takeoff and self.shadow:
            raise BadInput("--shadow commands nothing, so it cannot --takeoff. Choose one.")
        if (self.simulate and self.only) or (self.simulated_names and self.shadow):
            raise BadInput("--simulate cannot go with --as or --shadow. Choose one.")
        for_simulators = {
            "--sitl": self.backend != "auto" and not self.simulated_names,
            "--speedup": self.speedup,
            "--dataflash": self.dataflash and not self.simulated_names,
        }
        for_links = {
            "--as": self.only,
            "--shadow": self.shadow,
            "--simulate": self.simulate,
            "--start-at": self.start_unix_s,
            "--threats feed": self.threats == "feed",
            "--signing-key": self.key_file,
        }
        for flag, given in (for_simulators if self.connect else for_links).items():
            if given:
                fit = "cannot go with" if self.connect else "needs"
                raise BadInput(
                    f"{flag} {fit} --connect. `ctaa-hil sitl up` starts vehicles for that."
                )
