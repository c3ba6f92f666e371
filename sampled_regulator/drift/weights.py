"""The choice of the observer's weights: the usual search cost, taken at both ends of the ranges and between."""

import itertools
from functools import cache

import numpy as np
from numpy.linalg import LinAlgError

from sampled_regulator.drift.bandwidth import wanted_rate
from sampled_regulator.drift.model import FrozenProblem, Model, points_in
from sampled_regulator.drift.observer import PROCESS_NOISES, Observer, Weights
from sampled_regulator.progress import steps
from sampled_regulator.sampling.scaled_problem import ScaledProblem
from sampled_regulator.sampling.uncertainty import PlantSet
from sampled_regulator.synthesis.search import guarded
from sampled_regulator.synthesis.search_cost import UNSTABLE, SearchCost, natural_rate

_PROBES = 5  # the most points of the ranges at which weights are rated
_STEPS = (1.0, 0.5, 0.25, 0.125)  # decades
_CLEAR_GAIN = 5e-3
_RATE_STEP = 0.4  # a rate moves by this share of a step, since the cost is far more sensitive to it
_FOR_EXTRA = ("extra_rate", "extra", "extra_noise", "extra_drift")
_SLOW_COST = 3.0  # for each factor e by which the internal model is slower than wanted
_UNCERTAIN_COST = 30.0  # for a corner of the uncertainty that has lost the wanted decay
_CORNERS = 16


class _Cost:
    """Rates weights by the regulators that they give at a few points of the ranges. Lower is better."""

    def __init__(self, scaled: ScaledProblem) -> None:
        self._scaled, self._wanted = scaled, wanted_rate(scaled)
        points = points_in(scaled.problem.exosystem, 3)[:_PROBES]
        self._models = [Model(scaled, point) for point in points]
        frozen = [(FrozenProblem.at(scaled, p), model.hold) for p, model in zip(points, self._models, strict=True)]
        self._costs = [SearchCost(*arguments) for arguments in frozen]
        self._plants = [PlantSet(*arguments) for arguments in frozen] if scaled.problem.uncertainty else []

    def __call__(self, weights: Weights) -> float:
        observer = Observer(self._scaled, self._models[0], weights)
        controllers = [model.controller(observer.whole_gain(model), observer.feedback) for model in self._models]
        scores = [cost(controller) for cost, controller in zip(self._costs, controllers, strict=True)]
        score = (np.mean(scores) + max(scores)) / 2 + _SLOW_COST * max(np.log(self._wanted / weights.input_rate), 0)
        if self._plants:
            pairs = zip(self._plants, controllers, strict=True)
            radius = max(plants.radius(c, corner) for plants, c in pairs for corner in plants.corners()[:_CORNERS])
            score += _UNCERTAIN_COST * np.log1p(max(1 + np.log(radius) / natural_rate(self._scaled), 0))
        return float(max(score, UNSTABLE) if max(scores) >= UNSTABLE else score)


def _first_guesses(scaled: ScaledProblem, slower: float) -> list[Weights]:
    """Return a gentle and a firm set of weights."""
    least, share = 1.1 * scaled.required_rate, 1 / scaled.stride
    rate, quick = max(natural_rate(scaled) / slower, least), wanted_rate(scaled)
    return [
        Weights(rate, quick, max(quick / 2, least), 1.0, 0.1, 0.01, 1.0, 1.0, 0.01 * share, 0.03 * share, 0.03 * share),
        Weights(
            rate, quick, max(quick / 2, least), 0.1, 0.003, 0.001, 10.0, 1.0, 0.001 * share, 0.3 * share, 0.01 * share
        ),
    ]


def choose_weights(scaled: ScaledProblem) -> Weights:
    """Return the best weights that a compass search over their logarithms finds, or raise LinAlgError."""
    cost = _Cost(scaled)

    @cache
    def rated(weights: Weights) -> float:
        return guarded(cost, weights)

    # A slow mode that the input cannot move, or no sensor sees, caps the rate that can be asked for.
    for decades in range(9):
        best = min(_first_guesses(scaled, 10.0**decades), key=rated)
        if rated(best) < UNSTABLE:
            break
    else:
        raise LinAlgError("the Riccati equations have no usable solution")
    names = [name for name in Weights._fields if len(scaled.plant.Cm) or name not in _FOR_EXTRA]
    moves = [PROCESS_NOISES, *((name,) for name in names), ("extra_noise", "extra_drift"), ("input", "extra", "state")]
    evaluations = np.clip(400 * (30 / scaled.order) ** 2, 24, 400)
    for step in steps("choosing the weights", _STEPS):
        before = np.inf
        while rated(best) < before - 6 * _CLEAR_GAIN:
            before = rated(best)
            for move, sign in itertools.product(moves, (1, -1)):
                factor = 10 ** (sign * step * (_RATE_STEP if move[0].endswith("rate") else 1))
                while rated.cache_info().misses < evaluations:
                    trial = best._replace(**{name: getattr(best, name) * factor for name in move})
                    if not rated(trial) < rated(best) - _CLEAR_GAIN:
                        break
                    best = trial
    return best
