"""From a problem to a verified design: check, synthesize, verify."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
from numpy.linalg import LinAlgError

from sampled_regulator.analysis.assumptions import check_assumptions
from sampled_regulator.analysis.drift.model import Point
from sampled_regulator.analysis.drift.ranges import check_ranges
from sampled_regulator.analysis.requests import check_met, check_requests
from sampled_regulator.analysis.sampling.scaled_problem import ScaledProblem
from sampled_regulator.analysis.verify import verify
from sampled_regulator.errors import DesignError, InputError
from sampled_regulator.model.designs.certificate import Certificate
from sampled_regulator.model.designs.design import Design
from sampled_regulator.model.plants.mechanism import Mechanism
from sampled_regulator.model.problem.problem import Problem
from sampled_regulator.progress import lines_to, task
from sampled_regulator.simulation.drift_trials import with_drift_trials
from sampled_regulator.simulation.friction_trials import with_friction_trials
from sampled_regulator.synthesis.add_on import check_add_on
from sampled_regulator.synthesis.drift.design import design_tracking
from sampled_regulator.synthesis.emulation import design_emulation
from sampled_regulator.synthesis.family import Choice
from sampled_regulator.synthesis.friction.compensate import InnerLoopFit
from sampled_regulator.synthesis.friction.gains import needs_inner_loop
from sampled_regulator.synthesis.nominal import design_nominal
from sampled_regulator.synthesis.refusals import (
    Progress,
    likeliest_cause,
    unmet_box,
    unmet_response,
    unstable_emulation,
)
from sampled_regulator.synthesis.requirements import uncertainty_limits
from sampled_regulator.synthesis.tuning.descent import Budget
from sampled_regulator.synthesis.tuning.rounds import tune

DEFAULT_METHOD = "lqg"
_SYNTHESIS, _VERIFICATION = 0.7, 0.3  # their usual shares of the time
_SEARCH_BESIDE_TUNING = 0.05  # its share of synthesis
_REFINEMENTS = 3  # the most times that a search is resumed with the points at which its certificate failed
_CUT_SHORT = "Tuning ran out of time, so a better design may exist. Raise `stabilizer.time_budget`."
_IDLE_FRICTION = "`coulomb_friction` has no effect, since this drive imposes the motion whatever the force."


def design(problem: Problem, progress: Callable[[str], None] | None = None) -> Design:
    """Return a verified regulator for `problem`, or raise `DesignError` with the cause and a remedy.

    Args:
        problem: From `load_problem`, or built in Python.
        progress: Receives lines of text: every few seconds how far the design is, and each round of tuning.

    Raises:
        DesignError: No regulator exists, or none was found that meets `stabilizer` and `uncertainty`.
    """
    if not isinstance(problem, Problem):
        raise InputError(f"design takes a Problem, not {type(problem).__name__}. Use load_problem for a file.")
    with quietly(), lines_to(progress):
        found, choice = _Pipeline(problem, progress).run()
        if (error := found.certificate.model_error) and error.frequency is not None and (error.ratio or 0) >= 1:
            raise DesignError(unmet_response(choice, error))
        check_met(problem, found.certificate)
        if found.tracking and not problem.exosystem.orders:  # whose frequencies are measured, and not estimated
            found = with_drift_trials(found)
        return with_friction_trials(found) if found.compensation else found


def nearest_design(problem: Problem, progress: Progress | None = None) -> tuple[Design, float, float]:
    """Return a regulator that trades `uncertainty.response` against the other figures, with no simulated trials.

    With it come the multiple of that bound which it tolerates, perhaps below 1, and the limiting frequency in rad/s.
    """
    with quietly(), lines_to(progress):
        found = _Pipeline(problem, progress, is_firm=False).run()[0]
    check_met(problem, found.certificate)
    error = found.certificate.model_error
    return (found, 1 / error.ratio, error.frequency or 0.0) if error and error.ratio else (found, np.inf, 0.0)


@contextmanager
def quietly() -> Iterator[None]:
    """Silence numerical warnings. Searches visit ill-conditioned candidates, and verification decides."""
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        yield


class _Pipeline:
    """The steps that every design takes. Raises DesignError for a problem that has no regulator."""

    def __init__(self, problem: Problem, progress: Progress | None, is_firm: bool = True) -> None:
        self._problem, self._progress = problem, progress or (lambda line: None)
        self._is_firm = is_firm  # as in `Limits`
        self._budget: Budget | None = None  # of tuning, if there is any
        check_requests(problem)
        if problem.plant.follows_target:
            check_add_on(problem)
        try:
            self._scaled = ScaledProblem.of(problem)
            self._assumptions = check_assumptions(self._scaled)
        except (LinAlgError, ValueError) as error:
            raise DesignError(f"plant: its numbers overflow at this period ({error}). Check the units.") from error
        if problem.exosystem.fundamentals:
            check_ranges(self._scaled)

    def run(self) -> tuple[Design, Choice]:
        """Return a verified design that holds over the box and the models of `uncertainty`, and how it was chosen."""
        scaled, points = self._scaled, list[Point]()
        with task("designing", _SYNTHESIS + _VERIFICATION) as work:
            with work.part(_SYNTHESIS), self._explaining():
                choice = self._synthesize()
            if choice.continuous and choice.candidate.rate <= 0:
                raise DesignError(unstable_emulation(scaled, choice.candidate.rate))
            with work.part(_VERIFICATION):
                found = self._verified(choice)
            for _ in range(_REFINEMENTS):
                weak = [point for point in self._weak_points(found.certificate) if point not in points]
                if not (weak and choice.meets_uncertainty):
                    break
                points += weak
                with self._explaining():
                    choice = design_tracking(scaled, points, choice)
                found = self._verified(choice)
            if (robust := found.certificate.robustness) and robust.worst_spectral_radius >= 1:
                raise DesignError(unmet_box(scaled, found, self._budget, self._progress))
        return found, choice

    def _synthesize(self) -> Choice:
        problem, scaled, stated = self._problem, self._scaled, self._problem.uncertainty
        if problem.exosystem.fundamentals or problem.plant.follows_target:
            return design_tracking(scaled)
        if problem.output.mode == "emulation":
            return design_emulation(scaled)
        with task("synthesizing") as work:
            with work.part(_SEARCH_BESIDE_TUNING if stated and stated.has_plants else 1):
                limits = replace(uncertainty_limits(scaled), is_firm=self._is_firm)
                start = design_nominal(scaled, problem.stabilizer.method or DEFAULT_METHOD, limits)
            # Tuning does not see a bound on the response, so under one it is only a last resort.
            (untuned,) = start.choice.candidate.points
            if not (stated and stated.has_plants) or (stated.response and untuned.corner_rate > 0):
                return start.choice
            self._budget = Budget(problem.stabilizer.time_budget)
            with work.part(1 - _SEARCH_BESIDE_TUNING):
                law = tune(start, self._budget, self._progress)[0]
        remarks = (_CUT_SHORT,) if self._budget.ran_out else ()
        return replace(start.choice.with_law(law), warnings=remarks, method=f"{start.choice.method}, tuned")

    def _verified(self, choice: Choice) -> Design:
        """Return the design in the problem's units, with an inner loop if it needs one, and its certificate."""
        problem, plant, units = self._problem, self._problem.plant, self._scaled.scaling.inverse()
        controller = units.controller(choice.controller)
        continuous = choice.continuous and units.continuous(choice.continuous)
        compensation, remarks = None, list(choice.warnings)
        if needs_inner_loop(problem):
            fit = InnerLoopFit(choice.candidate.points)
            compensation = fit.compensation()
            remarks += fit.warnings(compensation)
        elif isinstance(plant, Mechanism) and plant.coulomb_friction:
            remarks.append(_IDLE_FRICTION)
        with self._explaining():
            certificate = verify(
                self._scaled, controller, choice.method, self._assumptions, continuous, choice.tracking, compensation
            )
        certificate = replace(certificate, warnings=(*certificate.warnings, *remarks))
        return Design(problem, controller, certificate, continuous, tracking=choice.tracking, compensation=compensation)

    def _weak_points(self, certificate: Certificate) -> Iterator[Point]:
        """Yield the drifting frequencies at which the certificate misses what the problem asks."""
        drift, error, peak = certificate.drift, certificate.model_error, self._problem.stabilizer.peak_sensitivity
        if drift and (drift.uncertain_radius or 0) >= 1:
            yield drift.uncertain_at
        if drift and error and (error.ratio or 0) >= 1:
            yield error.at
        if drift and peak and drift.peak_sensitivity > peak:
            yield drift.peak_at

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        """Turn a numerical failure into a refusal that names its likeliest cause."""
        try:
            yield
        except (LinAlgError, ValueError, DesignError) as error:  # scipy reports an overflow as a ValueError
            remedy = likeliest_cause(self._scaled, self._assumptions)
            raise DesignError(f"no regulator passed verification: {error}. {remedy}") from error
