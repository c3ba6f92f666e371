"""The tracking regulators as a family for the search, with operating points across the ranges."""

from collections.abc import Sequence

from sampled_regulator.analysis.drift.model import FrozenProblem, Model, Point, listed_point
from sampled_regulator.analysis.sampling.scaled_problem import ScaledProblem
from sampled_regulator.model.designs.controller import Controller
from sampled_regulator.synthesis.drift.bandwidth import wanted_rate
from sampled_regulator.synthesis.drift.observer import Observer
from sampled_regulator.synthesis.family import Family
from sampled_regulator.synthesis.figures import Bench
from sampled_regulator.synthesis.weights import Weights

_ROOM = 1.02  # for what lies between the points, and for the tables, which only approximate the gains


def tracking_family(scaled: ScaledProblem, points: Sequence[Point], kind: type[Observer] = Observer) -> Family:
    """Return the regulators that observers of this `kind` give, at the listed frequencies and at `points`."""
    points = list(dict.fromkeys([listed_point(scaled), *points]))
    models = [Model(scaled, point) for point in points]
    benches = [Bench(FrozenProblem.at(scaled, point), model.hold) for point, model in zip(points, models, strict=True)]

    def laws(weights: Weights) -> list[Controller]:
        observer = kind(scaled, models[0], weights)
        return [model.controller(observer.whole_gain(model), observer.feedback) for model in models]

    tone_rate = wanted_rate(scaled) if scaled.problem.exosystem.fundamentals else 0.0
    return Family(benches, laws, kind.free(scaled), tone_rate, _ROOM)
