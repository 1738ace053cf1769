"""One aircraft in a shadow run."""

from ctaa_hil.flight.controller import AircraftController
from ctaa_hil.run.events import Event, State


class ShadowController(AircraftController):
    """Asks the law and records its answers, but stays in standby and commands nothing."""

    @property
    def in_play(self) -> bool:
        return self.state is State.STANDBY and self.vehicle.state.airborne

    def step(self) -> None:
        super().step()
        if self.in_play and self.context.scorer.has_begun and self.vehicle.new_positions:
            position = self.vehicle.new_positions[-1]
            if wanted := self._ask_law(position):
                self._record(position, wanted, sent=False)

    def react(self, event: Event, /, **figures: float | str) -> None:
        if event in (Event.LAW_FAILED, Event.PURSUER_FAILED, Event.NO_POSITION):
            event, figures = Event.FINISHED, {"detail": event.described(figures)}
        super().react(event, **figures)

    def _note_mode(self, mode: str, height_m: float) -> None:
        self.context.log.note(self.spec.name, "mode", f"mode is {mode}")

    def _mind_consent(self) -> None:
        pass
