"""The position that the autopilot reports, against its velocity and against GPS itself."""

from autopilot_bridge.state import GpsFix, Position

# In a real copter's log, position and velocity part by up to 3.8 m in 2 s, and typically by 0.7 m.
_NOISE_M, _NOISE_MPS = 4.0, 0.5
_TIMING_S = 0.15  # how wrong a report's time may be
_GPS_LAG_S = 0.5  # the most by which a fix trails the position that is reported with it
_GAP_S, _MAX_ACCELERATION_MPS2 = 0.8, 10.0


class JumpFinder:
    """Finds the moves of a reported place that its reported velocity does not explain."""

    def __init__(self) -> None:
        self.net_m = 0j  # the sum of the jumps, so one that is undone leaves nothing
        self._slip_m = 0j
        self._last: tuple[float, complex, complex] | None = None

    @property
    def standing_m(self) -> float:
        """How far the place has moved in all. After a jump, a slip is no longer taken for noise."""
        return abs(self.net_m + self._slip_m) if abs(self.net_m) > _NOISE_M else abs(self.net_m)

    def change_source(self, step_m: complex) -> None:
        """Call it when another source takes over, with about how far its place is from the last."""
        self._last, self._slip_m = None, 0j
        if abs(self.net_m + step_m) < abs(self.net_m) / 2:  # the jump was the last source's own
            self.net_m = 0j

    def update(self, time_s: float, place_m: complex, velocity_mps: complex) -> float:
        """Returns the size of the jump that this report shows, or 0."""
        last, self._last = self._last, (time_s, place_m, velocity_mps)
        if last is None or (step_s := time_s - last[0]) <= 0:
            return 0.0
        slip_m = place_m - last[1] - (velocity_mps + last[2]) / 2 * step_s
        # In a gap between reports the aircraft may have swerved unseen.
        if step_s > _GAP_S and abs(slip_m) < _MAX_ACCELERATION_MPS2 * step_s**2 / 4:
            return 0.0
        slip_m += self._slip_m
        if abs(slip_m) > _NOISE_M + _TIMING_S * abs(velocity_mps):
            self.net_m, self._slip_m = self.net_m + slip_m, 0j
            return abs(slip_m)
        # Noise is forgotten at a steady rate, and whatever slips faster than that adds up.
        self._slip_m = slip_m * max(1 - _NOISE_MPS * step_s / (abs(slip_m) or 1.0), 0.0)
        return 0.0


class PlaceCheck:
    """Keeps `doubt_m`: how far the reported position may be from the true one, by what was seen."""

    def __init__(self) -> None:
        self.doubt_m = 0.0
        self._estimate, self._gps = JumpFinder(), JumpFinder()
        self._fix: GpsFix | None = None
        self._apart_m = 0.0

    def update(self, at: Position, gps: GpsFix | None, is_on_ground: bool) -> None:
        velocity_mps = complex(*at.velocity_mps)
        jump_m = self._estimate.update(at.boot_s, at.place_m, velocity_mps)
        if gps is None:
            self._apart_m = 0.0
        elif gps is not self._fix:
            if self._fix and self._fix.receiver != gps.receiver:
                flown_m = gps.velocity_mps * (gps.boot_s - self._fix.boot_s)
                self._gps.change_source(gps.place_m - self._fix.place_m - flown_m)
            self._gps.update(gps.fixed_at_s, gps.place_m, gps.velocity_mps)
            self._fix, self._apart_m = gps, _apart_m(at, gps)
        if is_on_ground:  # where a jump is a receiver that is still settling
            self._estimate.net_m = self._gps.net_m = 0j
        # The estimate follows a jump of GPS by degrees, so GPS shows its size better.
        standing_m = (self._gps if self._fix else self._estimate).standing_m
        self.doubt_m = max(standing_m, jump_m, self._apart_m)


def _apart_m(at: Position, gps: GpsFix) -> float:
    """How far the fix is from the stretch of track that it could be of."""
    offset_m = gps.place_m - at.place_m
    if not at.speed_mps:
        return abs(offset_m)
    ago_s = -(offset_m / complex(*at.velocity_mps)).real
    ago_s = min(max(ago_s, -_GPS_LAG_S), at.boot_s - gps.boot_s + _GPS_LAG_S)
    return abs(offset_m + ago_s * complex(*at.velocity_mps))
