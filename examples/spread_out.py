"""A team law: ctaa-hil study gauntlet-team --law csbez --law examples/spread_out.py:SpreadOut"""

import cmath
from dataclasses import replace

from ctaa_hil import Law, Setting, Situation, Steering, builtin_law


class SpreadOut(Law):
    """Flies `csbez`, but an escort or a decoy leans away from any teammate that is near."""

    spacing_turns: float = 3.0  # in turn radii, so that it suits a mission of any size
    push: float = 1.0

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self.nominal = builtin_law("csbez")(setting)
        self.spacing_m = self.spacing_turns * setting.speed_mps / setting.max_turn_rate_rps

    def steer(self, situation: Situation) -> Steering:
        own_m = complex(situation.east_m, situation.north_m)
        to_goal_m = complex(situation.goal_east_m, situation.goal_north_m) - own_m
        lean = 0j
        for other in situation.teammates:
            flown_m = cmath.rect(other.speed_mps * other.age_s, other.course_rad)
            away_m = own_m - complex(other.east_m, other.north_m) - flown_m
            if situation.role != "primary" and 0 < abs(away_m) < self.spacing_m < abs(to_goal_m):
                lean += self.push * (1 - abs(away_m) / self.spacing_m) * away_m / abs(away_m)
        self.log(lean=abs(lean), teammates=len(situation.teammates))
        aim_m = own_m + to_goal_m + abs(to_goal_m) * lean
        aimed = replace(situation, goal_east_m=aim_m.real, goal_north_m=aim_m.imag)
        return self.nominal.steer(aimed)
