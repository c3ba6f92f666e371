"""The regulators in observer form: those that track drifting frequencies, and the add-on of a servo."""

from collections.abc import Sequence
from dataclasses import replace

from sampled_regulator.analysis.drift.model import (
    FrozenProblem,
    Point,
    TrackingModel,
    frozen_controller,
    listed_point,
    points_in,
)
from sampled_regulator.analysis.sampling.scaled_problem import ScaledProblem
from sampled_regulator.model.designs.controller import Controller
from sampled_regulator.model.problem.uncertainty import Uncertainty
from sampled_regulator.synthesis.add_on import AddOn, default_response, quiet_rates
from sampled_regulator.synthesis.choice import Chooser
from sampled_regulator.synthesis.drift.bandwidth import wanted_rate
from sampled_regulator.synthesis.drift.observer import TrackingObserver
from sampled_regulator.synthesis.drift.schedule import tabulate
from sampled_regulator.synthesis.family import Choice, Family
from sampled_regulator.synthesis.figures import Bench
from sampled_regulator.synthesis.nominal import design_nominal
from sampled_regulator.synthesis.requirements import Limits, gain_limit, uncertainty_limits
from sampled_regulator.synthesis.weights import Weights

_ROOM = 1.02  # for what lies between the points, and for the tables, which only approximate the gains


def _family(scaled: ScaledProblem, points: Sequence[Point], kind: type[TrackingObserver]) -> Family:
    """Return the regulators that observers of this `kind` give, at the listed frequencies and at `points`."""
    points = list(dict.fromkeys([listed_point(scaled), *points]))
    models = [TrackingModel(scaled, point) for point in points]
    benches = [Bench(FrozenProblem.at(scaled, point), model.hold) for point, model in zip(points, models, strict=True)]

    def laws(weights: Weights) -> list[Controller]:
        observer = kind(scaled, models[0], weights)
        return [model.controller(observer.whole_gain(model), observer.feedback) for model in models]

    tone_rate = float(quiet_rates(scaled, models[0]).min()) if kind is AddOn else wanted_rate(scaled)
    return Family(benches, laws, kind.free(scaled), tone_rate, _ROOM)


def design_tracking(scaled: ScaledProblem, more_points: Sequence[Point] = (), earlier: Choice | None = None) -> Choice:
    """Return the best regulator found, or raise LinAlgError.

    It is searched at both ends of the ranges, between them, and at `more_points`, from the `earlier` choice if there
    is one. Unless `uncertainty.response` says what gain is safe, a servo gets a default bound, and any other plant
    keeps its gain near that of a design for fixed frequencies.
    """
    problem, limits = scaled.problem, uncertainty_limits(scaled)
    points = [*points_in(problem.exosystem, 3), *more_points] if problem.exosystem.fundamentals else []
    kind = AddOn if problem.plant.follows_target else TrackingObserver
    if problem.plant.follows_target:
        limits = replace(limits, response=limits.response or Uncertainty(response=(default_response(problem),)))
    elif not limits.response:
        limits = replace(limits, gains=gain_limit(design_nominal(scaled, "lqg", Limits()).choice.candidate.points[0]))
    method = "resonators" if kind is AddOn else "lqg, tracking"
    choice = Chooser(_family(scaled, points, kind), limits).choose(method, earlier)
    if not points:
        return choice
    tracking = tabulate(scaled, choice.candidate.weights, kind)
    return replace(choice, controller=frozen_controller(scaled, tracking, listed_point(scaled)), tracking=tracking)
