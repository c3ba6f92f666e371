"""The choice of the observer's weights: the usual search cost, taken at both ends of the ranges and between."""

import itertools
from dataclasses import astuple, replace
from functools import cache

import numpy as np
from numpy.linalg import LinAlgError

from sampled_regulator.analysis.sampling.scaled_problem import ScaledProblem
from sampled_regulator.analysis.sampling.uncertainty import PlantSet
from sampled_regulator.model.designs.controller import Controller
from sampled_regulator.model.problem.options import DEFAULT_PEAK_SENSITIVITY
from sampled_regulator.progress import steps, task
from sampled_regulator.synthesis.aims import Aims, may_reach_default_peak, natural_rate, stated_aims
from sampled_regulator.synthesis.drift.bandwidth import wanted_rate
from sampled_regulator.synthesis.drift.model import MARGIN_POINTS, FrozenProblem, Model, points_in
from sampled_regulator.synthesis.drift.observer import PROCESS_NOISES, Observer, Weights
from sampled_regulator.synthesis.figures import Figures
from sampled_regulator.synthesis.search import guarded
from sampled_regulator.synthesis.search_cost import UNSTABLE, SearchCost

_PROBES = 5  # the most points of the ranges at which weights are rated
_STEPS = (1.0, 0.5, 0.25, 0.125)  # decades
_CLEAR_GAIN, _ROUND_GAIN = 5e-3, 0.03  # of a move, and of a pass over all moves
_EVALUATIONS, _SMALL_ORDER = (24, 400), 30  # the fewest and the most, which a loop of up to so many states gets
_JOINT_MOVES = (("extra_noise", "extra_drift"), ("input", "extra", "state"))
_RATE_STEP = 0.4  # a rate moves by this share of a step, since the cost is far more sensitive to it
_FOR_EXTRA = ("extra_rate", "extra", "extra_noise", "extra_drift")
_RATE_ROOM = 1.05  # over the decay that `settling_time` asks for, since the tables only approximate the gains
_PEAK_ROOM = 0.98  # of the default peak sensitivity: the search ends a little beyond what it aims for
_UPSET_COST = 1.0  # more on the rms of e after the load changes, since a drifting load never stops changing
_SLOW_COST = 3.0  # for each factor e by which the internal model is slower than wanted
_UNCERTAIN_COST = 30.0  # for a corner of the uncertainty that has lost the wanted decay
_CORNERS = 16  # the most corners of the uncertainty that are rated


class _Cost:
    """Rates weights by the regulators that they give at a few points of the ranges. Lower is better."""

    def __init__(self, scaled: ScaledProblem) -> None:
        self._scaled, self._wanted = scaled, wanted_rate(scaled)
        # A stated limit must hold at every point that the certificate checks, and otherwise a few will do.
        is_limited = any(limit is not None for limit in astuple(stated_aims(scaled)))
        exosystem = scaled.problem.exosystem
        points = points_in(exosystem, MARGIN_POINTS) if is_limited else points_in(exosystem, 3)[:_PROBES]
        self._models = [Model(scaled, point) for point in points]
        frozen = [(FrozenProblem.at(scaled, p), model.hold) for p, model in zip(points, self._models, strict=True)]
        self._costs = [SearchCost(*arguments) for arguments in frozen]
        self._plants = [PlantSet(*arguments) for arguments in frozen] if scaled.problem.uncertainty else []

    def _controllers(self, weights: Weights) -> list[Controller]:
        observer = Observer(self._scaled, self._models[0], weights)
        return [model.controller(observer.whole_gain(model), observer.feedback) for model in self._models]

    def meets(self, weights: Weights, aims: Aims) -> bool:
        """Return whether the regulators keep the limits of `aims` at every point."""
        pairs = zip(self._costs, self._controllers(weights), strict=True)
        return not any(Figures(cost.bench, controller).miss(aims) for cost, controller in pairs)

    def __call__(self, weights: Weights, aims: Aims) -> float:
        controllers, scores = self._controllers(weights), []
        for cost, controller in zip(self._costs, controllers, strict=True):
            figures = Figures(cost.bench, controller)
            if (usual := cost.of(figures, _RATE_ROOM * self._scaled.required_rate, aims)) >= UNSTABLE:
                return usual
            scores.append(usual + _UPSET_COST * np.log(figures.upset) / 2)
        score = (np.mean(scores) + max(scores)) / 2 + _SLOW_COST * max(np.log(self._wanted / weights.input_rate), 0)
        if self._plants:
            pairs = zip(self._plants, controllers, strict=True)
            radius = max(plants.radius(c, corner) for plants, c in pairs for corner in plants.corners()[:_CORNERS])
            score += _UNCERTAIN_COST * np.log1p(max(1 + np.log(radius) / natural_rate(self._scaled), 0))
        return float(score)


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


def _descend(scaled: ScaledProblem, cost: _Cost, aims: Aims, best: Weights, sizes: tuple[float, ...]) -> Weights:
    """Return where a compass search over the logarithms of the weights ends, from `best`, with steps of `sizes`."""

    @cache
    def rated(weights: Weights) -> float:
        return guarded(cost, weights, aims)

    names = [name for name in Weights._fields if len(scaled.plant.Cm) or name not in _FOR_EXTRA]
    moves = [PROCESS_NOISES, *((name,) for name in names), *_JOINT_MOVES]
    evaluations = np.clip(_EVALUATIONS[1] * (_SMALL_ORDER / scaled.order) ** 2, *_EVALUATIONS)
    for step in steps("choosing the weights", sizes):
        before = np.inf
        while rated(best) < before - _ROUND_GAIN:
            before = rated(best)
            for move, sign in itertools.product(moves, (1, -1)):
                factor = 10 ** (sign * step * (_RATE_STEP if move[0].endswith("rate") else 1))
                while rated.cache_info().misses < evaluations:
                    trial = best._replace(**{name: getattr(best, name) * factor for name in move})
                    if not rated(trial) < rated(best) - _CLEAR_GAIN:
                        break
                    best = trial
    return best


def _search(scaled: ScaledProblem, cost: _Cost, aims: Aims, starts: list[Weights]) -> Weights:
    """Take coarse steps from each start, and fine ones from the best of where those end."""
    with task("choosing the weights", len(starts) + len(_STEPS) - 1) as work:
        ends = []
        for start in starts:
            with work.part(1):
                ends.append(_descend(scaled, cost, aims, start, _STEPS[:1]))
        with work.part(len(_STEPS) - 1):
            return _descend(scaled, cost, aims, min(ends, key=lambda end: cost(end, aims)), _STEPS[1:])


def choose_weights(scaled: ScaledProblem) -> Weights:
    """Return the best weights found, or raise LinAlgError. They keep the default peak sensitivity if they can."""
    cost, aims = _Cost(scaled), stated_aims(scaled)
    # A slow mode that the input cannot move, or no sensor sees, caps the rate that can be asked for.
    for decades in range(9):
        starts = [guess for guess in _first_guesses(scaled, 10.0**decades) if guarded(cost, guess, aims) < UNSTABLE]
        if starts:
            break
    else:
        raise LinAlgError("no weights give a loop that settles over the whole range of `exosystem.drift`")
    has_default = aims.peak_sensitivity is None and not scaled.problem.uncertainty and may_reach_default_peak(scaled)
    if has_default:
        gentle = _search(scaled, cost, replace(aims, peak_sensitivity=_PEAK_ROOM * DEFAULT_PEAK_SENSITIVITY), starts)
        if cost.meets(gentle, replace(aims, peak_sensitivity=DEFAULT_PEAK_SENSITIVITY)):
            return gentle
    return _search(scaled, cost, aims, starts)
