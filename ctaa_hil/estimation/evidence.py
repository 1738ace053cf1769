"""Evidence that must build up before an alarm, so that no one sample can raise it."""

_ENOUGH_S = 1.2  # over twice as long as the slowest sensor's report stands


class Evidence:
    """A cumulative sum, as in PX4's airspeed validator, of by how much a limit is passed."""

    def __init__(self) -> None:
        self._sum_s = 0.0

    @property
    def is_enough(self) -> bool:
        return self._sum_s > _ENOUGH_S

    def add(self, excess: float, step_s: float) -> None:
        """An `excess` of 1 is clearly past the limit, and no more counts. Below 0 it is within."""
        change_s = min(max(excess, -1.0), 1.0) * min(step_s, _ENOUGH_S / 2)
        self._sum_s = min(max(self._sum_s + change_s, 0.0), 2 * _ENOUGH_S)
