"""From a problem to a verified design: check, synthesize, verify."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
from numpy.linalg import LinAlgError

from sampled_regulator.analysis.assumptions import PERIOD, SAFE_PERIOD_MARGIN, check_assumptions, good_period, spelled
from sampled_regulator.analysis.emulation import emulated_radius
from sampled_regulator.analysis.fragility import with_margins_judged
from sampled_regulator.analysis.requests import check_met, check_requests
from sampled_regulator.analysis.sampling.delta_form import poles
from sampled_regulator.analysis.sampling.scaled_problem import ScaledProblem
from sampled_regulator.analysis.verify import verify
from sampled_regulator.errors import DesignError, InputError
from sampled_regulator.model.designs.certificate import Assumption
from sampled_regulator.model.designs.design import Design
from sampled_regulator.model.problem.problem import Problem
from sampled_regulator.progress import Task, lines_to, task
from sampled_regulator.synthesis.add_on import add_on_controller, check_add_on
from sampled_regulator.synthesis.drift.design import design_tracking
from sampled_regulator.synthesis.emulation import design_emulation
from sampled_regulator.synthesis.friction.compensate import compensate
from sampled_regulator.synthesis.friction.whole_loop import small_gain
from sampled_regulator.synthesis.nominal import design_nominal
from sampled_regulator.synthesis.refusals import emulable_period, unmet_box, unmet_response
from sampled_regulator.synthesis.tuning.descent import Budget
from sampled_regulator.synthesis.tuning.rounds import tune

DEFAULT_METHOD = "lqg"
_SYNTHESIS, _VERIFICATION = 0.7, 0.3  # their usual shares of the time
_SEARCH_BESIDE_TUNING = 0.05  # its share of synthesis
_HOPELESS_GROWTH = 5  # time constants of an unstable mode in a period and the delay
_CUT_SHORT = "Tuning ran out of time, so a better design may exist. Raise `stabilizer.time_budget`."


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
    found, share, frequency = nearest_design(problem, progress)
    if share <= 1:
        raise DesignError(unmet_response(ScaledProblem.of(problem), 1 / share, frequency, False))
    return found


def nearest_design(problem: Problem, progress: Callable[[str], None] | None = None) -> tuple[Design, float, float]:
    """Return `design`'s regulator, or where `uncertainty.response` cannot be met, the one that comes nearest.

    With it come the multiple of that bound which it tolerates, and the frequency in rad/s that limits this.
    """
    check_requests(problem)
    if problem.plant.follows_target:
        check_add_on(problem)
    with quietly(), lines_to(progress), task("designing", _SYNTHESIS + _VERIFICATION) as work:
        try:
            scaled = ScaledProblem.of(problem)
            assumptions = check_assumptions(scaled)
        except (LinAlgError, ValueError) as error:
            raise DesignError(f"plant: its numbers overflow at this period ({error}). Check the units.") from error
        report = progress or (lambda line: None)
        if problem.exosystem.fundamentals:
            with work.part(_SYNTHESIS + _VERIFICATION):
                found = design_tracking(scaled, assumptions, lambda: _explaining(scaled, assumptions))
        elif problem.plant.follows_target:
            found = _added_on(scaled, assumptions)
        elif problem.output.mode == "emulation":
            found = _emulated(scaled, assumptions, work)
        else:
            found = _sampled(scaled, assumptions, work, report)
        found = compensate(found)
        ratio, frequency = small_gain(found, found.compensation, range(1, problem.commands_per_period + 1))
    check_met(problem, found.certificate)
    found = replace(found, certificate=with_margins_judged(problem, found.certificate))
    return found, 1 / max(ratio, 1e-300), frequency


@contextmanager
def quietly() -> Iterator[None]:
    """Silence numerical warnings. Searches visit ill-conditioned candidates, and verification decides."""
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        yield


def _sampled(
    scaled: ScaledProblem, assumptions: tuple[Assumption, ...], work: Task, progress: Callable[[str], None]
) -> Design:
    problem, method = scaled.problem, scaled.problem.stabilizer.method or DEFAULT_METHOD
    budget = Budget(problem.stabilizer.time_budget)
    with _explaining(scaled, assumptions):
        is_tuned = bool(problem.uncertainty and problem.uncertainty.has_plants)
        with work.part(_SYNTHESIS * (_SEARCH_BESIDE_TUNING if is_tuned else 1)):
            start = design_nominal(scaled, method)
        found, remarks = start.candidate.points[0].controller, list(start.warnings)
        if is_tuned and not (problem.uncertainty.response and start.candidate.points[0].corner_rate > 0):
            with work.part(_SYNTHESIS * (1 - _SEARCH_BESIDE_TUNING)):
                found, remarks = tune(start, budget, progress)[0], []
            method += ", tuned"
        controller = scaled.scaling.inverse().controller(found)
        with work.part(_VERIFICATION):
            certificate = verify(scaled, controller, method, assumptions)
    if certificate.robustness and certificate.robustness.worst_spectral_radius >= 1:
        raise DesignError(unmet_box(scaled, found, certificate.robustness, budget, progress))
    if budget.ran_out:
        remarks.append(_CUT_SHORT)
    return Design(problem, controller, replace(certificate, warnings=(*certificate.warnings, *remarks)))


def _added_on(scaled: ScaledProblem, assumptions: tuple[Assumption, ...]) -> Design:
    remarks: list[str] = []
    with _explaining(scaled, assumptions):
        controller = scaled.scaling.inverse().controller(add_on_controller(scaled, remarks))
        certificate = verify(scaled, controller, "resonators", assumptions)
    if certificate.robustness and certificate.robustness.worst_spectral_radius >= 1:
        raise DesignError("uncertainty: the servo's phase at a tone is too uncertain. Narrow it, or drop the tone.")
    return Design(scaled.problem, controller, replace(certificate, warnings=(*certificate.warnings, *remarks)))


def _emulated(scaled: ScaledProblem, assumptions: tuple[Assumption, ...], work: Task) -> Design:
    with _explaining(scaled, assumptions), work.part(_SYNTHESIS):
        found = design_emulation(scaled)
    radius = emulated_radius(scaled.plant, found.continuous, scaled.timing)
    if radius >= 1:
        period = emulable_period(scaled)
        shorter = f"Try `period: {period}`" if period else "Shorten `period` and `delay`"
        raise DesignError(
            f"output.mode: emulation is unstable at a period of {scaled.timing.period:.6g} s: the best design found "
            f"has spectral radius {radius:.4g}. {shorter}, or use `mode: multirate` or `mode: hold`."
        )
    units = scaled.scaling.inverse()
    controller, continuous = units.controller(found.controller), units.continuous(found.continuous)
    with _explaining(scaled, assumptions):
        certificate = verify(scaled, controller, "continuous lqg", assumptions, continuous)
    if certificate.robustness and certificate.robustness.worst_spectral_radius >= 1:
        raise DesignError(
            f"uncertainty: emulation is not tuned, and it holds on only {certificate.robustness.scale:.0%} of the "
            "stated set. Use `mode: multirate` or `mode: hold`, or shorten `period`."
        )
    certificate = replace(certificate, warnings=(*certificate.warnings, *found.warnings))
    return Design(scaled.problem, controller, certificate, continuous)


@contextmanager
def _explaining(scaled: ScaledProblem, assumptions: tuple[Assumption, ...]) -> Iterator[None]:
    """Turn a numerical failure into a refusal that names its likeliest cause."""
    try:
        yield
    except (LinAlgError, ValueError, DesignError) as error:  # scipy reports an overflow as a ValueError
        raise DesignError(f"no regulator passed verification: {error}. {_remedy(scaled, assumptions)}") from error


def _remedy(scaled: ScaledProblem, assumptions: tuple[Assumption, ...]) -> str:
    fastest = poles(scaled.plant).real.max()
    if fastest * (scaled.timing.period + scaled.timing.delay) > _HOPELESS_GROWTH:
        return (
            f"The unstable mode at eigenvalue {spelled(fastest, scaled.plant.dt)} grows too far between samples. "
            f"Shorten period plus delay to about {1 / fastest:.2g} s."
        )
    if any(a.name == PERIOD and a.margin < SAFE_PERIOD_MARGIN for a in assumptions):
        return f"The period is close to pathological. Try `period: {good_period(scaled)}`."
    if scaled.required_rate:
        return "Lengthen `stabilizer.settling_time`, or leave it out."
    weakest = min(assumptions, key=lambda assumption: assumption.margin)
    return (
        f"The weakest assumption is '{weakest.name}', with margin {weakest.margin:.2g} at {weakest.where}. "
        "Check the model there, drop frequencies that lie close together, or try `method: lqg`."
    )
