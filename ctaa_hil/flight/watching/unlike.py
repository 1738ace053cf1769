"""Whether the aircraft or the day has proved worse than its mission says, beyond any doubt."""

from dataclasses import replace

from autopilot_bridge.response import Response
from ctaa_hil.estimation.air import AirFit
from ctaa_hil.estimation.turning import TurnFit
from ctaa_hil.mission.calibration import SIGMAS
from ctaa_hil.mission.model import Mission

# The guard's own margin covers an aircraft and a wind that differ by less than these.
LAG_SLACK_S, GAIN_SLACK, SPEED_SLACK, WIND_SLACK_MPS = 0.4, 0.2, 0.07, 2.0


def sudden_lag_s(found: TurnFit, stated: Response) -> float:
    """The lag that was measured, with the time that any limit on the roll rate adds."""
    measured = replace(stated, lag_s=found.lag_s, roll_rate_rps=found.roll_rate_rps, doubt_s=0.0)
    return measured.sudden_lag_s


def is_slow_to_turn(found: TurnFit, stated: Response) -> bool:
    later_s, weaker = sudden_lag_s(found, stated) - stated.sudden_lag_s, stated.gain - found.gain
    is_late = later_s > max(LAG_SLACK_S, SIGMAS * found.lag_sigma_s)
    return is_late or weaker > max(GAIN_SLACK * stated.gain, SIGMAS * found.gain_sigma)


def is_wind_stronger(found: AirFit, mission: Mission) -> bool:
    least_mps = abs(found.wind_mps) - SIGMAS * found.wind_sigma_mps
    return least_mps > mission.wind.peak_mps + WIND_SLACK_MPS
