"""A take-off that we fly: the wait for this aircraft's turn, and then the climb."""

from autopilot_bridge.drivers.base import Driver, Procedure


class TakeOff:
    def __init__(self, driver: Driver, wait_for_turn: Procedure) -> None:
        self.has_begun = self.is_done = False
        self._driver, self._steps = driver, wait_for_turn
        self._own_modes: list[str] = []  # the changes of mode that we are about to make

    def advance(self) -> None:
        """Takes one step. Raises CannotFly."""
        if next(self._steps, True) is None:
            return
        if self.has_begun:
            self.is_done = True
        else:
            self.has_begun, self._steps = True, self._driver.launch()
            self._own_modes = list(self._driver.launch_modes)

    def claim_mode(self, mode: str) -> bool:
        """Ticks off a change of mode that the take-off made. False if somebody else made it."""
        if mode not in self._own_modes:
            return False
        del self._own_modes[: self._own_modes.index(mode) + 1]
        return True
