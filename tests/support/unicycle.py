"""Flies missions on the unicycle."""

import numpy as np

from ctaa_hil.law_choice import choose_law
from ctaa_hil.mission.files import changed
from ctaa_hil.study import unicycle
from ctaa_hil.study.draws import draw

UNPERTURBED = {f"study.{key}_sigma": 0 for key in ("range", "position", "speed")}


def played(mission, law=None, trials=None):
    """One nominal run, or else so many perturbed trials. `history` gets the scores at each step."""
    mission, factory = choose_law(mission if trials else changed(mission, UNPERTURBED), law)
    draws = draw(mission, 5, range(trials or 1))
    game, steps, threats = unicycle.game_for(mission, draws), [], []

    def watch(steering):
        steps.append(game.scores[0].copy())
        threats.append(game.threats[0].copy())

    unicycle.play(game, draws, factory, watch)
    game.history, game.threat_history = np.array(steps), np.array(threats)
    return game


def threat(name="T", behaviour="patrol", range_m=3, **more):
    zone = {"range_m": range_m, "speed_mps": 2, "turn_radius_m": 0.6}
    return {"name": name, "behaviour": behaviour, "capture_radius_m": 0.35, "zone": zone} | more
