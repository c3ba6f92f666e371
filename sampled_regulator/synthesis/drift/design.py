"""The regulators in observer form: those that track drifting frequencies, and the add-on of a servo."""

from collections.abc import Sequence
from dataclasses import replace

from sampled_regulator.analysis.drift.model import Model, Point, frozen_controller, listed_point, points_in
from sampled_regulator.analysis.sampling.scaled_problem import ScaledProblem
from sampled_regulator.model.problem.uncertainty import Uncertainty
from sampled_regulator.synthesis.add_on import AddOn, default_response, quiet_rates
from sampled_regulator.synthesis.choice import Chooser
from sampled_regulator.synthesis.drift.family import tracking_family
from sampled_regulator.synthesis.drift.observer import Observer
from sampled_regulator.synthesis.drift.schedule import tabulate
from sampled_regulator.synthesis.family import Choice
from sampled_regulator.synthesis.nominal import design_nominal
from sampled_regulator.synthesis.requirements import Limits, gain_limit, uncertainty_limits


def design_tracking(scaled: ScaledProblem, more_points: Sequence[Point] = (), earlier: Choice | None = None) -> Choice:
    """Return the best regulator found, or raise LinAlgError.

    It is searched at both ends of the ranges, between them, and at `more_points`, from the `earlier` choice if there
    is one. Unless `uncertainty.response` says what gain is safe, a servo gets a default bound, and any other plant
    keeps its gain near that of a design for fixed frequencies.
    """
    problem, limits = scaled.problem, uncertainty_limits(scaled)
    points = [*points_in(problem.exosystem, 3), *more_points] if problem.exosystem.fundamentals else []
    kind = AddOn if problem.plant.follows_target else Observer
    family = tracking_family(scaled, points, kind)
    if problem.plant.follows_target:
        family = replace(family, tone_rate=float(quiet_rates(scaled, Model(scaled, listed_point(scaled))).min()))
        limits = replace(limits, response=limits.response or Uncertainty(response=(default_response(problem),)))
    elif not limits.response:
        limits = replace(limits, gains=gain_limit(design_nominal(scaled, "lqg", Limits()).choice.candidate.points[0]))
    chooser = Chooser(family, limits)
    weights = chooser.choose(earlier.candidate.weights if earlier else None)
    choice = chooser.choice(chooser.candidate(weights), "resonators" if kind is AddOn else "lqg, tracking")
    if not points:
        return choice
    tracking = tabulate(scaled, weights, kind)
    return replace(choice, controller=frozen_controller(scaled, tracking, listed_point(scaled)), tracking=tracking)
