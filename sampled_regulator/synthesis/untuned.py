"""The regulator that a problem gets with no `uncertainty`: LQG or H-infinity, with searched weights."""

from functools import cache

import numpy as np
from numpy.linalg import LinAlgError

from sampled_regulator.sampling.hold import design_hold
from sampled_regulator.sampling.setting import Setting
from sampled_regulator.synthesis.internal_model import Augmented, assemble
from sampled_regulator.synthesis.riccati import Observer
from sampled_regulator.synthesis.score import UNSTABLE, Score, natural_rate
from sampled_regulator.synthesis.search import guarded, search
from sampled_regulator.synthesis.stabilizer import StabilizerFamily, Weights

_GAMMA_MARGINS = (1.05, 1.2, 1.5)
_FASTEST_RATE = 0.5  # beyond this the loop is all but deadbeat


def first_guesses(setting: Setting, slower: float = 1.0) -> list[Weights]:
    """Return a gentle and a firm set of weights."""
    rate = max(natural_rate(setting) / slower, 1.03 * setting.required_rate)
    share = 1 / setting.stride  # what wanders does so by less in a shorter period
    return [
        Weights(rate, 1.0, 0.1, 0.01, 1.0, 1.0, 0.01 * share, 0.03 * share, 0.03 * share),
        Weights(rate, 0.1, 0.003, 0.001, 10.0, 1.0, 0.001 * share, 0.3 * share, 0.01 * share),
    ]


def evaluations_for(order: int) -> int:
    """Return how many designs the search may try. A large plant gets fewer, as each one is dear."""
    return int(np.clip(160 * (50 / order) ** 2, 12, 160))


def design_untuned(setting: Setting, method: str) -> tuple[Augmented, Observer]:
    """Return the augmented system and its stabilizer, in scaled units, or raise LinAlgError."""
    hold = design_hold(setting.plant, setting.modes)
    family, score = StabilizerFamily(setting, hold), Score(setting, hold)

    @cache
    def rate(weights: Weights, gamma_margin: float | None = None) -> float:
        if (
            not setting.required_rate
            <= weights.rate
            <= max(_FASTEST_RATE / setting.stride, 1.1 * setting.required_rate)
        ):
            return np.inf
        return score(assemble(*family.design(weights, gamma_margin)))

    # A slow mode that the input cannot move, or no sensor sees, caps the rate that can be asked for.
    for decades in range(1 if setting.required_rate else 9):
        guesses = first_guesses(setting, 10.0**decades) + first_guesses(setting, 30 * 10.0**decades)
        starts = [start for start in dict.fromkeys(guesses) if guarded(rate, start) < UNSTABLE]
        if starts:
            break
    else:
        raise LinAlgError("the Riccati equations have no usable solution")
    weights, _ = search(rate, starts, len(setting.plant.Cm) > 0, evaluations_for(setting.order))
    if method == "lqg":
        return family.design(weights)
    return family.design(weights, min(_GAMMA_MARGINS, key=lambda margin: guarded(rate, weights, margin)))
