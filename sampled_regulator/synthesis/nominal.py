"""The regulator that a problem gets with no `uncertainty`: LQG or H-infinity, with searched weights."""

from functools import cache

import numpy as np
from numpy.linalg import LinAlgError

from sampled_regulator.sampling.hold import design_hold
from sampled_regulator.sampling.scaled_problem import ScaledProblem
from sampled_regulator.synthesis.internal_model import Augmented, assemble
from sampled_regulator.synthesis.riccati import Observer
from sampled_regulator.synthesis.search import guarded, search
from sampled_regulator.synthesis.search_cost import UNSTABLE, SearchCost, natural_rate
from sampled_regulator.synthesis.stabilizer import StabilizerFamily, Weights

_GAMMA_MARGINS = (1.05, 1.2, 1.5)
_FASTEST_RATE = 0.5  # beyond this the loop is all but deadbeat


def first_guesses(scaled: ScaledProblem, slower: float = 1.0) -> list[Weights]:
    """Return a gentle and a firm set of weights."""
    rate = max(natural_rate(scaled) / slower, 1.03 * scaled.required_rate)
    share = 1 / scaled.stride  # a random drift accumulates less over a shorter period
    return [
        Weights(rate, 1.0, 0.1, 0.01, 1.0, 1.0, 0.01 * share, 0.03 * share, 0.03 * share),
        Weights(rate, 0.1, 0.003, 0.001, 10.0, 1.0, 0.001 * share, 0.3 * share, 0.01 * share),
    ]


def evaluations_for(order: int) -> int:
    """Return how many designs the search may try. A large plant gets fewer, as each one is dear."""
    return int(np.clip(160 * (50 / order) ** 2, 12, 160))


def design_nominal(scaled: ScaledProblem, method: str) -> tuple[Augmented, Observer]:
    """Return the augmented system and its stabilizer, in scaled units, or raise LinAlgError."""
    hold = design_hold(scaled.plant, scaled.modes)
    family, score = StabilizerFamily(scaled, hold), SearchCost(scaled, hold)

    @cache
    def rate(weights: Weights, gamma_margin: float | None = None) -> float:
        if not scaled.required_rate <= weights.rate <= max(_FASTEST_RATE / scaled.stride, 1.1 * scaled.required_rate):
            return np.inf
        return score(assemble(*family.design(weights, gamma_margin)))

    # A slow mode that the input cannot move, or no sensor sees, caps the rate that can be asked for.
    for decades in range(1 if scaled.required_rate else 9):
        guesses = first_guesses(scaled, 10.0**decades) + first_guesses(scaled, 30 * 10.0**decades)
        starts = [start for start in dict.fromkeys(guesses) if guarded(rate, start) < UNSTABLE]
        if starts:
            break
    else:
        raise LinAlgError("the Riccati equations have no usable solution")
    weights, _ = search(rate, starts, len(scaled.plant.Cm) > 0, evaluations_for(scaled.order))
    if method == "lqg":
        return family.design(weights)
    return family.design(weights, min(_GAMMA_MARGINS, key=lambda margin: guarded(rate, weights, margin)))
